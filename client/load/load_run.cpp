#include "client/load/load_run.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <atomic>
#include <ctime>
#include <future>
#include <list>

#include "client/cores.hpp"
#include "client/interruption.hpp"
#include "client/load/view.hpp"
#include "client/workload/arrivals.hpp"
#include "support/progress_bar.hpp"

namespace stripecast::client {
namespace {

double thread_seconds() {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

// What the threads of a run have in common.
struct SharedRun {
  const LoadSettings& settings;
  ClipList& clips;
  ClipChooser& chooser;
  std::size_t threads = 1;
  Clock::time_point began = Clock::now();

  std::atomic<std::size_t> threads_with_arrivals = threads;
  std::atomic<std::size_t> viewers = 0;  // Who have arrived and not gone.
  std::atomic<bool> has_failed = false;
  // For the progress bar.
  std::atomic<std::uint64_t> hiccups = 0;
  std::atomic<std::uint64_t> refused = 0;
  std::atomic<std::uint64_t> errors = 0;

  [[nodiscard]] bool is_over() const {
    return is_interrupted() || has_failed || (threads_with_arrivals == 0 && viewers == 0);
  }
};

// The viewers of one thread, which takes its turn of the arrivals.
class LoadThread {
 public:
  LoadThread(SharedRun& run, std::size_t number) : run_(run), number_(number) {}

  LoadResults run() && {
    const double busy_before = thread_seconds();
    loop_.spawn(let_viewers_arrive());
    loop_.run(keep_time());
    const auto elapsed = std::chrono::floor<Workload::Time>(Clock::now() - run_.began);
    results_.busy_share = (thread_seconds() - busy_before) / media::to_seconds(elapsed);
    loop_.abandon_tasks();
    const std::size_t watching = views_.size();
    views_.clear();
    viewing_.end_interval(std::min(elapsed, viewing_.next_interval_end(workload_)), watching);
    return std::move(results_);
  }

 private:
  Task<> let_viewers_arrive() {
    ArrivalSequence arrivals(workload_);
    for (std::size_t count = 0; const auto arrival = arrivals.next(); ++count) {
      if (count % run_.threads != number_) continue;
      const Clock::duration wait = run_.began + arrival->time - Clock::now();
      if (wait > Clock::duration()) co_await sleep_for(wait);
      if (run_.viewers++ < workload_.viewers) {
        loop_.spawn(run_viewer(*arrival));
      } else {
        --run_.viewers;
        ++viewing_.current.arrivals_over;
      }
    }
    --run_.threads_with_arrivals;
  }

  Task<> run_viewer(Arrival arrival) {
    Viewer viewer(workload_, arrival, run_.chooser);
    for (;;) {
      const ViewOutcome outcome = co_await watch(viewer.next_view());
      const std::optional<Workload::Time> pause = viewer.finish_view(outcome);
      if (!pause) break;
      co_await sleep_for(*pause);
    }
    --run_.viewers;
  }

  Task<ViewOutcome> watch(PlannedView planned) {
    const auto view = views_.emplace(views_.end(), make_player(run_.clips[planned.clip]),
                                     workload_.behaviour, planned.script, viewing_.current);
    ViewOutcome outcome = ViewOutcome::kWatched;
    try {
      co_await view->watch();
    } catch (const RefusedByServer&) {
      outcome = ViewOutcome::kRefused;
      ++viewing_.current.refused;
    } catch (const std::exception& error) {
      outcome = ViewOutcome::kFailed;
      viewing_.count_error(error.what());
    }
    views_.erase(view);
    co_return outcome;
  }

  // Ends every interval but the last.
  Task<> keep_time() {
    constexpr Workload::Time kTick = std::chrono::milliseconds(250);
    ProgressBar bar;
    for (Workload::Time tick{};;) {
      const Workload::Time interval_end = viewing_.next_interval_end(workload_);
      tick = std::min(tick + kTick, interval_end);
      co_await sleep_for(run_.began + tick - Clock::now());
      results_.max_lag_ms =
          std::max(results_.max_lag_ms, media::to_seconds(Clock::now() - run_.began - tick) * 1000);
      if (tick == workload_.duration || run_.is_over()) break;
      if (tick == interval_end) end_interval(tick);
      if (number_ > 0) continue;
      bar.show("load:",
               fmt::format("{} viewers, {} hiccups, {} refused, {} errors", run_.viewers.load(),
                           run_.hiccups.load(), run_.refused.load(), run_.errors.load()),
               ratio(tick.count(), workload_.duration.count()));
    }
  }

  void end_interval(Workload::Time end) {
    for (SyntheticView& view : views_) view.update_totals();
    run_.hiccups += viewing_.current.hiccups;
    run_.refused += viewing_.current.refused;
    run_.errors += viewing_.current.errors;
    viewing_.end_interval(end, views_.size());
  }

  std::unique_ptr<Player> make_player(ClipSource& clip) {
    const Protocol protocol = workload_.protocol;
    ViewingTotals& totals = viewing_.current;
    if (is_rtsp(protocol))
      return make_rtsp_player(loop_, clip, totals, protocol == Protocol::kRtspUdp);
    if (!has_segments(protocol)) return make_http_player(loop_, clip, totals);
    return make_segment_player(loop_, clip, totals, protocol == Protocol::kDash,
                               run_.settings.variant);
  }

  SharedRun& run_;
  std::size_t number_;
  const Workload& workload_ = run_.settings.workload;
  LoadResults results_;
  ViewingResults& viewing_ = results_.viewing;
  EventLoop loop_{run_.settings.connections, workload_.viewers};
  std::list<SyntheticView> views_;
};

}  // namespace

LoadResults run_load(const LoadSettings& settings, ClipList& clips, ClipChooser& chooser) {
  SharedRun run{settings, clips, chooser,
                std::min(settings.threads.value_or(usable_cores()), settings.workload.viewers)};
  std::vector<std::future<LoadResults>> parts;
  parts.reserve(run.threads);
  for (std::size_t number = 0; number < run.threads; ++number) {
    parts.push_back(std::async(std::launch::async, [&run, number] {
      try {
        return LoadThread(run, number).run();
      } catch (...) {
        run.has_failed = true;
        throw;
      }
    }));
  }

  LoadResults results{.threads = run.threads};
  for (std::future<LoadResults>& future : parts) {
    const LoadResults part = future.get();
    results.viewing.merge(part.viewing);
    results.busy_share = std::max(results.busy_share, part.busy_share);
    results.max_lag_ms = std::max(results.max_lag_ms, part.max_lag_ms);
  }
  return results;
}

std::size_t max_viewers_possible(Protocol protocol) {
  const std::size_t other_files = 32 + 4 * usable_cores();
  // The connection, and two ports each for video and audio.
  constexpr std::size_t kFilesOverUdp = 5;
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &files);
  const std::size_t spare = files.rlim_cur - std::min<std::size_t>(files.rlim_cur, other_files);
  return spare / (protocol == Protocol::kRtspUdp ? kFilesOverUdp : 1);
}

}  // namespace stripecast::client
