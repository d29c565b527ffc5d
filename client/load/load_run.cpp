#include "client/load/load_run.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <ctime>
#include <list>

#include "client/interruption.hpp"
#include "client/load/view.hpp"
#include "support/progress_bar.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kMaxDefaultRamp = 15s;
constexpr Clock::duration kPauseAfterFailure = 1s;
constexpr Clock::duration kTick = 250ms;
constexpr int kMaxProgressSamples = 240;
constexpr std::size_t kMaxErrorCauses = 20;

double thread_seconds() {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

class LoadRun {
 public:
  LoadRun(const LoadSettings& settings, ClipList& clip_list)
      : settings_(settings),
        clip_list_(clip_list),
        random_(settings.seed),
        popularity_(zipf_distribution(clip_list.targets.size(), settings.zipf)) {}

  LoadResults run() && {
    const double busy_before = thread_seconds();
    loop_.spawn(let_viewers_arrive());
    loop_.run(keep_time());
    results_.busy_share =
        (thread_seconds() - busy_before) / media::to_seconds(Clock::now() - began_);
    loop_.abandon_tasks();
    views_.clear();
    results_.counted.seconds = media::to_seconds(Clock::now() - counting_since_);
    return std::move(results_);
  }

 private:
  Task<> let_viewers_arrive() {
    const Clock::duration ramp = settings_.ramp.value_or(std::chrono::floor<media::MediaTime>(
        std::min<Clock::duration>(kMaxDefaultRamp, settings_.duration / 4)));
    for (std::size_t viewer = 0; viewer < settings_.viewers; ++viewer) {
      if (settings_.arrivals == Arrivals::kClosed)
        loop_.spawn(watch_on_and_on(up_to(ramp, random_), Random(random_())));
      if (settings_.arrivals == Arrivals::kCrowd) loop_.spawn(watch_once(Random(random_())));
    }
    for (auto next = began_; settings_.arrivals == Arrivals::kRate;) {
      next += media::from_seconds(std::exponential_distribution(settings_.rate)(random_));
      co_await sleep_for(next - Clock::now());
      if (views_.size() < settings_.viewers) {
        loop_.spawn(watch_once(Random(random_())));
      } else {
        ++results_.arrivals_over;
      }
    }
  }

  Task<> watch_once(Random random) { co_await watch(random, false); }

  Task<> watch_on_and_on(Clock::duration delay, Random random) {
    // The first view is cut short, or viewers who came together would change clips together.
    for (bool is_first = !settings_.behaviour.leaves_when_received;; is_first = false) {
      co_await sleep_for(delay);
      const bool went_well = co_await watch(random, is_first);
      delay = went_well ? up_to(settings_.behaviour.max_break, random) : kPauseAfterFailure;
    }
  }

  Task<bool> watch(Random& random, bool leaves_early) {
    ClipSource& clip = choose(random);
    const auto view = views_.emplace(views_.end(), make_player(clip), settings_.behaviour,
                                     leaves_early, random, results_);
    bool went_well = false;
    try {
      co_await view->watch();
      went_well = true;
    } catch (const RefusedByServer&) {
      ++results_.refused;
      if (settings_.avoids_repeats) refused_clips_.push_back(&clip);
    } catch (const std::exception& error) {
      ++results_.errors;
      if (results_.error_causes.size() < kMaxErrorCauses ||
          results_.error_causes.contains(error.what())) {
        ++results_.error_causes[error.what()];
      }
    }
    views_.erase(view);
    co_return went_well;
  }

  Task<> keep_time() {
    ProgressBar bar;
    const auto end = began_ + settings_.duration;
    for (auto tick = began_; tick < end;) {
      tick = std::min(tick + kTick, end);
      co_await sleep_for(tick - Clock::now());
      results_.max_lag_ms =
          std::max(results_.max_lag_ms, media::to_seconds(Clock::now() - tick) * 1000);
      for (SyntheticView& view : views_) view.update_results();
      note_moment();
      if (counting_since_ < began_ + settings_.warm_up && tick >= began_ + settings_.warm_up)
        end_warm_up();
      bar.show("load:",
               fmt::format("{} watching, {} hiccups, {} refused, {} errors", views_.size(),
                           results_.counted.hiccups, results_.refused, results_.errors),
               ratio((tick - began_).count(), (end - began_).count()));
      if (is_interrupted() || (settings_.arrivals == Arrivals::kCrowd && views_.empty())) break;
    }
  }

  void note_moment() {
    const double seconds = media::to_seconds(Clock::now() - began_);
    const double since =
        seconds -
        (results_.progress_samples.empty() ? 0 : results_.progress_samples.back().seconds);
    if (since < std::max(0.9, media::to_seconds(settings_.duration) / kMaxProgressSamples)) return;
    const std::uint64_t bytes =
        results_.counted.bytes - std::exchange(bytes_noted_, results_.counted.bytes);
    results_.progress_samples.push_back({seconds, static_cast<double>(views_.size()),
                                         static_cast<double>(results_.counted.hiccups),
                                         ratio(bytes * 8, since * 1e6)});
  }

  void end_warm_up() {
    bytes_noted_ -= results_.counted.bytes;
    results_.counted = {};
    counting_since_ = Clock::now();
  }

  ClipSource& choose(Random& random) {
    if (!refused_clips_.empty()) {
      ClipSource& clip = *refused_clips_.front();
      refused_clips_.pop_front();
      return clip;
    }
    std::vector<ClipSource>& targets = clip_list_.targets;
    return targets[settings_.avoids_repeats ? clip_list_.next_unseen++ % targets.size()
                                            : popularity_(random)];
  }

  std::unique_ptr<Player> make_player(ClipSource& target) {
    if (settings_.protocol == Protocol::kHttp)
      return make_http_player(loop_, target, results_.counted);
    if (settings_.protocol == Protocol::kHls)
      return make_hls_player(loop_, target, results_.counted);
    return make_rtsp_player(loop_, target, results_.counted,
                            settings_.protocol == Protocol::kRtspUdp);
  }

  static Clock::duration up_to(Clock::duration maximum, Random& random) {
    return Clock::duration(std::uniform_int_distribution<Clock::rep>(0, maximum.count())(random));
  }

  const LoadSettings& settings_;
  ClipList& clip_list_;
  Random random_;
  std::discrete_distribution<std::size_t> popularity_;
  LoadResults results_;
  // They come first again, or refusals would soon lead round to clips that are being watched.
  std::list<ClipSource*> refused_clips_;
  Clock::time_point began_ = Clock::now();
  Clock::time_point counting_since_ = began_;
  std::uint64_t bytes_noted_ = 0;
  EventLoop loop_{settings_.max_silence, settings_.viewers};
  std::list<SyntheticView> views_;
};

}  // namespace

LoadResults run_load(const LoadSettings& settings, ClipList& clip_list) {
  return LoadRun(settings, clip_list).run();
}

std::size_t max_viewers_possible(Protocol protocol) {
  constexpr std::size_t kOtherFiles = 32;
  constexpr std::size_t kFilesOverUdp =
      5;  // The connection, and two ports each for video and audio.
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &files);
  const std::size_t spare = files.rlim_cur - std::min<std::size_t>(files.rlim_cur, kOtherFiles);
  return spare / (protocol == Protocol::kRtspUdp ? kFilesOverUdp : 1);
}

}  // namespace stripecast::client
