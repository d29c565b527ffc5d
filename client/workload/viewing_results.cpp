#include "client/workload/viewing_results.hpp"

#include "client/statistics.hpp"
#include "media/time.hpp"

namespace stripecast::client {

void ViewingTotals::add(const ViewingTotals& other) {
  using Totals = ViewingTotals;
  for (const auto count :
       {&Totals::views, &Totals::refused, &Totals::errors, &Totals::unstarted,
        &Totals::arrivals_over, &Totals::hiccups, &Totals::views_with_hiccups, &Totals::bytes,
        &Totals::lost_packets, &Totals::retries, &Totals::switches, &Totals::segment_bytes})
    this->*count += other.*count;
  for (const auto time :
       {&Totals::played_seconds, &Totals::stalled_seconds, &Totals::segment_seconds})
    this->*time += other.*time;
  for (const auto waits : {&Totals::start_waits_ms, &Totals::seek_waits_ms})
    std::ranges::copy(other.*waits, std::back_inserter(this->*waits));
}

double ViewingTotals::playing() const { return ratio(played_seconds, seconds); }

std::optional<double> ViewingTotals::startup_ms(double percent) const {
  std::vector<double> waits = start_waits_ms;
  std::ranges::copy(seek_waits_ms, std::back_inserter(waits));
  return percentile(std::move(waits), percent);
}

std::optional<double> ViewingTotals::hiccups_per_hour() const {
  return ratio_if_any(hiccups, played_seconds / 3600);
}

Workload::Time ViewingResults::next_interval_end(const Workload& workload) const {
  constexpr int kMaxIntervals = 3600;
  const Workload::Time length = std::chrono::ceil<std::chrono::seconds>(
      (workload.duration + Workload::Time(kMaxIntervals - 1)) / kMaxIntervals);
  const Workload::Time last = intervals.empty() ? Workload::Time() : intervals.back().end;
  return std::min((last / length + 1) * length,
                  last < workload.warm_up ? workload.warm_up : workload.duration);
}

void ViewingResults::end_interval(Workload::Time end, std::size_t watching) {
  current.seconds = media::to_seconds(intervals.empty() ? end : end - intervals.back().end);
  intervals.push_back({end, watching, std::exchange(current, {})});
}

void ViewingResults::count_error(const std::string& cause) {
  constexpr std::size_t kMaxCauses = 20;
  ++current.errors;
  if (error_causes.size() < kMaxCauses || error_causes.contains(cause)) ++error_causes[cause];
}

void ViewingResults::merge(const ViewingResults& other) {
  intervals.resize(std::max(intervals.size(), other.intervals.size()));
  for (auto own = intervals.begin(); const Interval& each : other.intervals) {
    own->end = std::max(own->end, each.end);
    own->watching += each.watching;
    own->totals.seconds = std::max(own->totals.seconds, each.totals.seconds);
    (own++)->totals.add(each.totals);
  }
  for (const auto& [cause, count] : other.error_causes) error_causes[cause] += count;
}

ViewingTotals ViewingResults::totals_after(Workload::Time warm_up) const {
  ViewingTotals totals;
  for (const Interval& interval : intervals) {
    if (interval.end <= warm_up) continue;
    totals.seconds += interval.totals.seconds;
    totals.add(interval.totals);
  }
  return totals;
}

}  // namespace stripecast::client
