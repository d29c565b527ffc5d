#include "client/load/load_run.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <ctime>
#include <list>

#include "client/interruption.hpp"
#include "client/load/view.hpp"
#include "media/console/progress_bar.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kLongestDefaultRamp = 15s;
constexpr Clock::duration kPauseAfterFailure = 1s;
constexpr Clock::duration kTick = 250ms;
constexpr int kMostMoments = 240;
constexpr std::size_t kMostErrorCauses = 20;

double thread_seconds() {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

class LoadRun {
 public:
  LoadRun(const LoadSettings& settings, Programme& programme)
      : settings_(settings),
        programme_(programme),
        random_(settings.seed),
        popularity_(zipf_distribution(programme.targets.size(), settings.zipf)) {}

  Tally run() && {
    const double busy_before = thread_seconds();
    loop_.spawn(let_viewers_arrive());
    loop_.run(keep_time());
    tally_.busy_share = (thread_seconds() - busy_before) / media::to_seconds(Clock::now() - began_);
    loop_.abandon_tasks();
    views_.clear();
    tally_.counted.seconds = media::to_seconds(Clock::now() - counting_since_);
    return std::move(tally_);
  }

 private:
  Task<> let_viewers_arrive() {
    const Clock::duration ramp = settings_.ramp.value_or(std::chrono::floor<media::MediaTime>(
        std::min<Clock::duration>(kLongestDefaultRamp, settings_.duration / 4)));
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
        ++tally_.arrivals_over;
      }
    }
  }

  Task<> watch_once(Random random) { co_await watch(random, false); }

  Task<> watch_on_and_on(Clock::duration delay, Random random) {
    // The first view is cut short, or viewers who came together would change clips together.
    for (bool is_first = !settings_.habits.leaves_when_received;; is_first = false) {
      co_await sleep_for(delay);
      const bool went_well = co_await watch(random, is_first);
      delay = went_well ? up_to(settings_.habits.longest_break, random) : kPauseAfterFailure;
    }
  }

  Task<bool> watch(Random& random, bool leaves_early) {
    const auto view = views_.emplace(views_.end(), make_player(choose(random)), settings_.habits,
                                     leaves_early, random, tally_);
    bool went_well = false;
    try {
      co_await view->watch();
      went_well = true;
    } catch (const Refused&) {
      ++tally_.refused;
    } catch (const std::exception& error) {
      ++tally_.errors;
      if (tally_.error_causes.size() < kMostErrorCauses ||
          tally_.error_causes.contains(error.what())) {
        ++tally_.error_causes[error.what()];
      }
    }
    views_.erase(view);
    co_return went_well;
  }

  Task<> keep_time() {
    media::ProgressBar bar;
    const auto end = began_ + settings_.duration;
    for (auto tick = began_; tick < end;) {
      tick = std::min(tick + kTick, end);
      co_await sleep_for(tick - Clock::now());
      tally_.longest_lag_ms =
          std::max(tally_.longest_lag_ms, media::to_seconds(Clock::now() - tick) * 1000);
      for (View& view : views_) view.settle();
      note_moment();
      if (counting_since_ < began_ + settings_.warm_up && tick >= began_ + settings_.warm_up)
        end_warm_up();
      bar.show("load:",
               fmt::format("{} watching, {} hiccups, {} refused, {} errors", views_.size(),
                           tally_.counted.hiccups, tally_.refused, tally_.errors),
               ratio((tick - began_).count(), (end - began_).count()));
      if (is_interrupted() || (settings_.arrivals == Arrivals::kCrowd && views_.empty())) break;
    }
  }

  void note_moment() {
    const double seconds = media::to_seconds(Clock::now() - began_);
    const double since = seconds - (tally_.moments.empty() ? 0 : tally_.moments.back().seconds);
    if (since < std::max(0.9, media::to_seconds(settings_.duration) / kMostMoments)) return;
    const std::uint64_t bytes =
        tally_.counted.bytes - std::exchange(bytes_noted_, tally_.counted.bytes);
    tally_.moments.push_back({seconds, static_cast<double>(views_.size()),
                              static_cast<double>(tally_.counted.hiccups),
                              ratio(bytes * 8, since * 1e6)});
  }

  void end_warm_up() {
    bytes_noted_ -= tally_.counted.bytes;
    tally_.counted = {};
    counting_since_ = Clock::now();
  }

  Target& choose(Random& random) {
    std::vector<Target>& targets = programme_.targets;
    return targets[settings_.avoids_repeats ? programme_.next_unseen++ % targets.size()
                                            : popularity_(random)];
  }

  std::unique_ptr<Player> make_player(Target& target) {
    if (settings_.protocol == Protocol::kHttp)
      return make_http_player(loop_, target, tally_.counted);
    if (settings_.protocol == Protocol::kHls) return make_hls_player(loop_, target, tally_.counted);
    return make_rtsp_player(loop_, target, tally_.counted,
                            settings_.protocol == Protocol::kRtspUdp);
  }

  static Clock::duration up_to(Clock::duration most, Random& random) {
    return Clock::duration(std::uniform_int_distribution<Clock::rep>(0, most.count())(random));
  }

  const LoadSettings& settings_;
  Programme& programme_;
  Random random_;
  std::discrete_distribution<std::size_t> popularity_;
  Tally tally_;
  Clock::time_point began_ = Clock::now();
  Clock::time_point counting_since_ = began_;
  std::uint64_t bytes_noted_ = 0;
  Loop loop_{settings_.longest_silence, settings_.viewers};
  std::list<View> views_;
};

}  // namespace

Tally run_load(const LoadSettings& settings, Programme& programme) {
  return LoadRun(settings, programme).run();
}

std::size_t most_viewers_possible(Protocol protocol) {
  constexpr std::size_t kOtherFiles = 32;
  constexpr std::size_t kFilesOverUdp =
      5;  // The connection, and two ports each for picture and sound.
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &files);
  const std::size_t spare = files.rlim_cur - std::min<std::size_t>(files.rlim_cur, kOtherFiles);
  return spare / (protocol == Protocol::kRtspUdp ? kFilesOverUdp : 1);
}

}  // namespace stripecast::client
