#include "storage/engine/dispatcher.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace stripecast::storage {
namespace {

using Clock = std::chrono::steady_clock;
using scheduler::Direction;
using scheduler::Transfer;

constexpr std::chrono::seconds kErrorLogInterval{10};

}  // namespace

Dispatcher::Dispatcher(const DiskSet& disks, std::unique_ptr<scheduler::Policy> policy,
                       std::unique_ptr<IoQueue> queue)
    : disks_(disks),
      policy_(std::move(policy)),
      queue_(std::move(queue)),
      quiet_until_(disks.size()) {
  stats_.disks.resize(disks.size());
}

scheduler::JobId Dispatcher::submit(scheduler::Job job, JobOwner& owner) {
  const scheduler::JobId id{++jobs_submitted_};
  job.id = id;
  jobs_.emplace(id, OpenJob{&owner, job.bytes.end});
  policy_->submit(std::move(job));
  return id;
}

void Dispatcher::reschedule(scheduler::JobId job, scheduler::Urgency urgency) {
  policy_->reschedule(job, urgency);
}

void Dispatcher::cancel(scheduler::JobId job) {
  policy_->cancel(job);
  jobs_.erase(job);
}

void Dispatcher::collect_results() {
  const auto now = Clock::now();
  for (const IoResult& result : queue_->take_results()) {
    const InFlight done = std::move(in_flight_.extract(result.id).mapped());
    record(done.transfer, done.owner->on_finish(done.transfer, result.error), now);
  }
}

std::optional<scheduler::TimePoint> Dispatcher::start_transfers() {
  const scheduler::Decision decision = decide();
  std::vector<IoRequest> requests;
  requests.reserve(decision.transfers.size());
  for (const Transfer& transfer : decision.transfers) requests.push_back(begin(transfer));
  queue_->start(requests);

  for (const scheduler::TransferId id : decision.stuck) {
    const InFlight& stuck = in_flight_.at(id);
    stuck.owner->on_stuck(stuck.transfer);
  }
  // Their owners will have asked for other copies.
  return decision.stuck.empty() ? decision.wake : Clock::now();
}

scheduler::Decision Dispatcher::decide() {
  const auto start = Clock::now();
  const std::uint64_t rounds_before = policy_->counters().rounds;
  scheduler::Decision decision = policy_->decide(start);
  if (policy_->counters().rounds != rounds_before) {
    const auto took = Clock::now() - start;
    stats_.matching_time += took;
    stats_.longest_matching_time = std::max(stats_.longest_matching_time, took);
  }
  return decision;
}

IoRequest Dispatcher::begin(const Transfer& transfer) {
  const OpenJob job = jobs_.at(transfer.job);
  if (transfer.bytes.end == job.end) jobs_.erase(transfer.job);
  std::shared_ptr<Buffer> buffer = job.owner->on_start(transfer);
  const std::span memory =
      buffer->memory.subspan(transfer.bytes.begin, whole_pages(transfer.bytes.size()));
  in_flight_.emplace(transfer.id, InFlight{transfer, job.owner, std::move(buffer)});
  const DiskId disk = transfer.copy.disk;
  return {transfer.id, transfer.direction, disk,
          disks_.find(disk)->place_of(transfer.copy.position + transfer.bytes.begin), memory};
}

void Dispatcher::record(const Transfer& transfer, int error, scheduler::TimePoint now) {
  const std::size_t index = index_of(transfer.copy.disk);
  DiskStats& disk = stats_.disks[index];
  const bool reads = transfer.direction == Direction::kRead;
  policy_->finish(transfer, error == 0 ? scheduler::Outcome::kDone : scheduler::Outcome::kFailed,
                  now);
  if (error == 0) {
    (reads ? disk.bytes_read : disk.bytes_written) += transfer.bytes.size();
    return;
  }
  ++disk.errors;
  // A failed write is reported to whoever asked for it.
  if (!reads || now < quiet_until_[index]) return;
  quiet_until_[index] = now + kErrorLogInterval;
  spdlog::warn("a read from the disk {} failed: {}", disks_.folder(transfer.copy.disk).string(),
               error == EBADMSG ? "wrong checksum" : std::generic_category().message(error));
}

bool Dispatcher::is_stuck(DiskId disk) const { return policy_->disk(disk).is_stuck(Clock::now()); }

DispatchStats Dispatcher::stats() const {
  DispatchStats stats = stats_;
  stats.counters = policy_->counters();
  for (std::size_t index = 0; index < stats.disks.size(); ++index) {
    const DiskId id = scheduler::disk_at(index);
    const scheduler::DiskModel& model = policy_->disk(id);
    DiskStats& disk = stats.disks[index];
    disk.path = disks_.folder(id);
    if (model.is_failing()) disk.state = DiskState::kFailed;
    if (disks_.find(id) == nullptr) disk.state = DiskState::kMissing;
    disk.seek_seconds = model.costs(Direction::kRead).seek_seconds();
    disk.bytes_per_second = model.costs(Direction::kRead).bytes_per_second();
  }
  return stats;
}

}  // namespace stripecast::storage
