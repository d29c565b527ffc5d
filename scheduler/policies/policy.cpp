#include "scheduler/policies/policy.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace stripecast::scheduler {

Policy::Policy(const PolicySettings& settings) : settings_(settings), disks_(settings.disks) {}

void Policy::finish(const Transfer& transfer, Outcome outcome, TimePoint now) {
  disks_[index_of(transfer.replica.disk)].finish(transfer.id, outcome, now);
}

void Policy::withdraw(const Transfer& transfer) {
  disks_[index_of(transfer.replica.disk)].withdraw(transfer.id);
}

Decision Policy::decide(TimePoint now) {
  dispatch(now);
  for (DiskModel& model : disks_) {
    model.report_stuck(now, decision_.stuck);
    if (const auto stuck_at = model.health().stuck_at(); stuck_at > now) wake_at(*stuck_at);
  }
  return std::exchange(decision_, {});
}

void Policy::add_disk() {
  disks_.emplace_back();
  ++settings_.disks;
}

Matching Policy::match(std::span<const WantedRead> reads, std::span<const JobId> jobs,
                       std::span<const int> capacities, int due_tier, TimePoint now) {
  constexpr std::chrono::seconds kExplanationInterval{1};
  FlowMatching found = settings_.is_greedy ? FlowMatching{match_greedily(reads, capacities)}
                                           : match_by_flow(reads, capacities);
  counters_.reads_moved_by_flow += found.reads_moved;
  Matching matching = std::move(found.matching);
  if (now >= next_sample_ && !reads.empty()) take_sample(reads, jobs, matching, now);
  std::ptrdiff_t due = 0;
  for (auto read = reads.begin(); read != reads.end() && read->tier <= due_tier; ++read)
    due += read->needed;
  if (now < next_explanation_ ||
      std::count(matching.begin(), matching.begin() + due, std::optional<DiskId>()) == 0)
    return matching;

  next_explanation_ = now + kExplanationInterval;
  MinimumCut cut = find_minimum_cut(reads, matching, disks_.size(), due_tier);
  Bottleneck& bottleneck = decision_.bottleneck.emplace(Bottleneck{std::move(cut.disks)});
  for (const std::size_t read : cut.reads) bottleneck.jobs.push_back(jobs[read]);
  return matching;
}

void Policy::take_sample(std::span<const WantedRead> reads, std::span<const JobId> jobs,
                         const Matching& matching, TimePoint now) {
  constexpr std::size_t kMaxSampled = 24;
  constexpr std::chrono::milliseconds kSampleInterval{500};
  next_sample_ = now + kSampleInterval;
  auto entry = matching.begin();
  for (std::size_t read = 0; read < std::min(reads.size(), kMaxSampled); ++read) {
    MatchedRead& sampled = decision_.sample.emplace_back(
        MatchedRead{jobs[read], {reads[read].replicas.begin(), reads[read].replicas.end()}});
    for (const auto end = entry + reads[read].needed; entry != end; ++entry) {
      if (*entry) sampled.chosen.push_back(**entry);
    }
  }
}

void Policy::issue(const Job& job, DiskId disk_id, ByteRange bytes, TimePoint now) {
  const Replica* const replica = job.replica_on(disk_id);
  assert(replica != nullptr);
  const Transfer transfer{TransferId{++transfers_issued_}, job.id, job.direction, *replica, bytes};
  disks_[index_of(disk_id)].start(transfer, now);
  decision_.transfers.push_back(transfer);
}

void Policy::wake_at(TimePoint time) {
  decision_.wake = std::min(decision_.wake.value_or(time), time);
}

}  // namespace stripecast::scheduler
