#include "storage/engine/dispatcher.hpp"

#include <fmt/ranges.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cerrno>

namespace stripecast::storage {

using scheduler::Transfer;

Dispatcher::Dispatcher(DiskSet& disks, std::unique_ptr<scheduler::Policy> policy,
                       std::unique_ptr<IoQueue> queue, scheduler::Duration hang_time)
    : disks_(disks),
      policy_(std::move(policy)),
      monitor_(disks, *policy_, hang_time),
      queue_(std::move(queue)) {}

scheduler::JobId Dispatcher::submit(scheduler::Job job, JobOwner& owner) {
  const scheduler::JobId id{++jobs_submitted_};
  job.id = id;
  jobs_.emplace(id, OpenJob{&owner, job.bytes.end, job.needed});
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
    const int error = done.owner->on_finish(done.transfer, result.error);
    // Neither a full drive nor a machine that is short of memory makes a disk ill.
    const bool is_sound =
        error == 0 || error == ENOSPC || error == EDQUOT || is_out_of_resources(error);
    policy_->finish(done.transfer,
                    is_sound ? scheduler::Outcome::kDone : scheduler::Outcome::kFailed, now);
    monitor_.note_transfer(done.transfer, error, now);
  }
}

std::optional<scheduler::TimePoint> Dispatcher::start_transfers() {
  const scheduler::Decision decision = decide();
  if (decision.bottleneck) explain(*decision.bottleneck);
  if (!decision.sample.empty()) stats_.round = {Clock::now()};
  for (const scheduler::MatchedRead& read : decision.sample) {
    const ClipHandle clip = clip_of(read.job);
    stats_.round.reads.emplace_back(clip ? clip->name : "", read);
  }
  std::vector<IoRequest> requests;
  requests.reserve(decision.transfers.size());
  for (const Transfer& transfer : decision.transfers) requests.push_back(begin(transfer));
  queue_->start(requests);

  for (const scheduler::TransferId id : decision.stuck) {
    const InFlight& stuck = in_flight_.at(id);
    stuck.owner->on_stuck(stuck.transfer);
  }
  if (!decision.stuck.empty())
    return Clock::now();  // Their owners will have asked for other copies.
  return earlier(monitor_.next_hang(), decision.wake);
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
  for (const DiskId disk : decision.stuck_disks) {
    if (disks_[disk].health() != Health::kHanging) monitor_.note_stuck(disk, start);
  }
  return decision;
}

IoRequest Dispatcher::begin(const Transfer& transfer) {
  OpenJob& job = jobs_.at(transfer.job);
  JobOwner* const owner = job.owner;
  if (transfer.bytes.end == job.end && --job.needed == 0) jobs_.erase(transfer.job);
  const Pages pages = owner->on_start(transfer);
  in_flight_.emplace(transfer.id, InFlight{transfer, owner, pages});
  const auto folder = disks_[transfer.copy.disk].folder();
  return {transfer.id,
          transfer.direction,
          transfer.copy.disk,
          folder ? folder->place_of(transfer.copy.position + transfer.bytes.begin) : FilePlace(),
          pages.memory,
          pages.owner};
}

ClipHandle Dispatcher::clip_of(scheduler::JobId id) const {
  const auto job = jobs_.find(id);
  return job == jobs_.end() ? nullptr : job->second.owner->clip_of(id);
}

void Dispatcher::explain(const scheduler::Bottleneck& bottleneck) {
  constexpr std::size_t kMostNamed = 10;
  constexpr std::chrono::seconds kLogInterval{10};
  std::map<std::string, int> reads_by_clip;
  for (const scheduler::JobId id : bottleneck.jobs) {
    if (const ClipHandle clip = clip_of(id)) ++reads_by_clip[clip->name];
  }
  if (reads_by_clip.empty()) return;

  BottleneckStats& stats = stats_.bottleneck.emplace(
      BottleneckStats{.when = Clock::now(), .reads = bottleneck.jobs.size()});
  for (const auto& [name, reads] : reads_by_clip) stats.clips.push_back(name);
  std::ranges::stable_sort(stats.clips, std::greater(),
                           [&](const std::string& name) { return reads_by_clip.at(name); });
  stats.clips.resize(std::min(stats.clips.size(), kMostNamed));
  std::vector<std::string> paths;
  for (const DiskId disk : bottleneck.disks) {
    stats.disks.push_back(disks_[disk].path());
    if (paths.size() < kMostNamed) paths.push_back(stats.disks.back());
  }
  if (stats.when < quiet_until_) return;
  quiet_until_ = stats.when + kLogInterval;
  spdlog::warn(
      "bottleneck: {} reads that are due can come only from {} busy disks {}, for the clips {}",
      stats.reads, stats.disks.size(), paths, stats.clips);
}

bool Dispatcher::is_quiet() const {
  return std::ranges::all_of(in_flight_, [this](const auto& each) {
    return disks_[each.second.transfer.copy.disk].health() == Health::kHanging;
  });
}

bool Dispatcher::is_stuck(DiskId disk) const { return policy_->disk(disk).is_stuck(Clock::now()); }

DispatchStats Dispatcher::stats() const {
  DispatchStats stats = stats_;
  stats.counters = policy_->counters();
  stats.disks = monitor_.stats();
  return stats;
}

}  // namespace stripecast::storage
