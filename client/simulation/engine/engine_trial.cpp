#include "client/simulation/engine/engine_trial.hpp"

#include <list>

#include "client/simulation/engine/simulated_viewer.hpp"

namespace stripecast::client {
namespace {

Workload workload_under(const Scenario& scenario, const ServerSetup& setup) {
  Workload workload = scenario.workload;
  workload.behaviour = setup.behaviour;
  // Such a player is sent its video as it plays, so a block has to be there when it is due.
  if (is_rtsp(workload.protocol) && !setup.behaviour.round)
    workload.behaviour.start_buffer = workload.behaviour.max_buffer =
        std::chrono::milliseconds(100);
  return workload;
}

class EngineTrial {
 public:
  explicit EngineTrial(const Scenario& scenario) : scenario_(scenario) {
    if (const auto network = scenario.network_bits_per_second)
      host_.engine().admission().set_send_capacity(*network / 8, HUGE_VAL);
    if (scenario.fail_at) events_.at(began_ + *scenario.fail_at, [this] { host_.kill(0); });
    plan_arrival();
  }

  EngineTrialResult run(const TrialObserver& observer) && {
    for (bool goes_on = true; goes_on;) {
      const Workload::Time end = result_.viewing.next_interval_end(workload_);
      host_.run_until(began_ + end);
      goes_on = end < workload_.duration && (has_arrivals_ || !viewers_.empty());
      end_interval(end, !goes_on);
      if (observer && !observer(result_.viewing.intervals.back())) break;
    }

    const EngineHost::DiskTotals disks = host_.take_totals();
    const double seconds = result_.viewing.totals_after(workload_.warm_up).seconds;
    result_.bytes_per_seek = ratio_if_any(disks.bytes, disks.seeks);
    result_.disks_busy_share =
        ratio(ratio(media::to_seconds(disks.busy), seconds), scenario_.disks().size());
    result_.least_buffer = run_.least_buffer;
    result_.counters = host_.engine().counters();
    if (!limits_.empty())
      result_.limit =
          std::ranges::max_element(limits_, {}, [](auto& each) { return each.second; })->first;
    return std::move(result_);
  }

 private:
  void plan_arrival() {
    const std::optional<Arrival> arrival = arrivals_.next();
    has_arrivals_ = arrival.has_value();
    if (!arrival) return;
    events_.at(began_ + arrival->time, [this, arrival] {
      plan_arrival();
      if (viewers_.size() >= workload_.viewers) {
        ++result_.viewing.current.arrivals_over;
        return;
      }
      const auto place = viewers_.emplace(viewers_.end());
      place->emplace(run_, *arrival, [this, place] { viewers_.erase(place); });
    });
  }

  void end_interval(Workload::Time end, bool is_last) {
    std::size_t watching = 0;
    for (std::optional<SimulatedViewer>& viewer : viewers_) {
      is_last ? viewer->end_counting() : viewer->update_totals();
      if (viewer->is_watching()) ++watching;
    }
    if (const auto limit = host_.engine().admission().stats(events_.now()).limit) ++limits_[*limit];
    result_.viewing.end_interval(end, watching);
    if (end != workload_.warm_up) return;
    std::ignore = host_.take_totals();
    run_.least_buffer.reset();
    limits_.clear();
  }

  const Scenario& scenario_;
  ServerSetup setup_ = set_up(scenario_);
  Workload workload_ = workload_under(scenario_, setup_);
  EventQueue events_{workload_.seed};
  scheduler::TimePoint began_ = events_.now();
  EngineHost host_{events_, scenario_.disks(), setup_};
  ClipChooser chooser_{workload_, scenario_.clips.value_or(SIZE_MAX)};
  EngineTrialResult result_;
  SimulatedRun run_{scenario_, workload_, events_, host_, chooser_, result_.viewing};
  ArrivalSequence arrivals_{workload_};
  bool has_arrivals_ = true;
  std::list<std::optional<SimulatedViewer>> viewers_;
  std::map<scheduler::Limit, int> limits_;  // The intervals in which each has bound.
};

}  // namespace

EngineTrialResult run_trial(const Scenario& scenario, const TrialObserver& observer) {
  return EngineTrial(scenario).run(observer);
}

}  // namespace stripecast::client
