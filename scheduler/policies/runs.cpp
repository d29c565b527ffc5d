#include "scheduler/policies/runs.hpp"

#include <algorithm>

namespace stripecast::scheduler {
namespace {

bool lies_before(const Job& one, const Job& other) {
  return one.direction == other.direction && one.is_coded == other.is_coded &&
         one.replicas.size() == other.replicas.size() &&
         std::ranges::all_of(one.replicas, [&](const Replica& replica) {
           const Replica* const next = other.replica_on(replica.disk);
           return next != nullptr &&
                  next->position + other.bytes.begin == replica.position + one.bytes.end;
         });
}

void link_if_adjacent(PendingJob& one, PendingJob& other) {
  if (one.behind != nullptr || other.before != nullptr || !lies_before(one.job, other.job)) return;
  one.behind = &other;
  other.before = &one;
}

}  // namespace

bool PendingJob::continues_run() const {
  return before != nullptr && job.view.has_value() == before->job.view.has_value() &&
         job.urgency.deadline >= before->job.urgency.deadline &&
         job.urgency.wanted_at >= before->job.urgency.wanted_at &&
         (!is_startup_read() || before->is_startup_read());
}

Run run_from(const PendingJob& first, const RunLimits& limits) {
  int adjacent = 1;
  int within_reach = 1;
  int startup_reads = 1;
  std::uint64_t bytes = first.job.bytes.size();
  for (const PendingJob* next = first.behind; next != nullptr && next->continues_run();
       next = next->behind) {
    bytes += next->job.bytes.size();
    if (bytes > limits.max_bytes) break;
    ++adjacent;
    const Urgency& urgency = next->job.urgency;
    if (next->is_startup_read()) startup_reads = adjacent;
    if (urgency.wanted_at <= limits.wanted_by || urgency.deadline <= limits.due_by)
      within_reach = adjacent;
  }
  const int runs = (adjacent + within_reach / 2) / within_reach;
  Run run{std::max(startup_reads, (adjacent + runs - 1) / runs)};
  const PendingJob* each = &first;
  for (int count = 0; count < run.jobs; ++count, each = each->behind)
    run.bytes += each->job.bytes.size();
  return run;
}

void JobsByPosition::add(PendingJob& pending) {
  const Replica first = std::ranges::min(pending.job.replicas, {}, &Replica::disk);
  const auto place =
      jobs_.emplace(std::pair(first.disk, first.position + pending.job.bytes.begin), &pending);
  places_.emplace(pending.job.id, place);
  if (place != jobs_.begin()) link_if_adjacent(*std::prev(place)->second, pending);
  if (std::next(place) != jobs_.end()) link_if_adjacent(pending, *std::next(place)->second);
}

void JobsByPosition::remove(PendingJob& pending) {
  if (const auto place = places_.find(pending.job.id); place != places_.end()) {
    jobs_.erase(place->second);
    places_.erase(place);
  }
  if (pending.before != nullptr) pending.before->behind = nullptr;
  if (pending.behind != nullptr) pending.behind->before = nullptr;
}

}  // namespace stripecast::scheduler
