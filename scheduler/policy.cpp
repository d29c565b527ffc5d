#include "scheduler/policy.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace stripecast::scheduler {

Policy::Policy(const PolicySettings& settings) : settings_(settings), disks_(settings.disks) {}

void Policy::finish(const Transfer& transfer, Outcome outcome, TimePoint now) {
  disks_[index_of(transfer.copy.disk)].finish(transfer.id, outcome, now);
}

Decision Policy::decide(TimePoint now) {
  dispatch(now);
  for (DiskModel& model : disks_) {
    model.report_stuck(now, decision_.stuck);
    if (const auto stuck_at = model.stuck_at(); stuck_at > now) wake_at(*stuck_at);
  }
  return std::exchange(decision_, {});
}

void Policy::issue(const Job& job, DiskId disk_id, ByteRange bytes, TimePoint now) {
  const auto copy = std::ranges::find(job.copies, disk_id, &Copy::disk);
  assert(copy != job.copies.end());
  const Transfer transfer{TransferId{++transfers_issued_}, job.id, job.direction, *copy, bytes};
  disks_[index_of(disk_id)].start(transfer, now);
  decision_.transfers.push_back(transfer);
}

void Policy::wake_at(TimePoint time) {
  decision_.wake = std::min(decision_.wake.value_or(time), time);
}

}  // namespace stripecast::scheduler
