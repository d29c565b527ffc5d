#include "client/simulation/engine/engine_host.hpp"

#include <cerrno>

namespace stripecast::client {

EngineHost::EngineHost(EventQueue& events, std::span<const storage::DiskSpeed> disks,
                       const ServerSetup& setup)
    : events_(events),
      library_(setup.library, disks.size()),
      want_limits_{setup.library.block_size, setup.library.extent_length(),
                   reads_ahead(setup.engine.policy)},
      memory_(setup.engine.cache_bytes),
      engine_(setup.library, setup.engine, memory_, false) {
  for (const storage::DiskSpeed& speed : disks) {
    engine_.set_disk(scheduler::disk_at(disks_.size()), {.is_present = true, .used_bytes = 1});
    disks_.push_back({speed});
  }
  engine_.update_admission(events_.now());
}

void EngineHost::kill(std::size_t disk) {
  constexpr double kSecondsToNotice = 1;
  disks_.at(disk).is_dead = true;
  events_.after(kSecondsToNotice, [this, disk] {
    engine_.set_disk(scheduler::disk_at(disk), {.is_present = false, .used_bytes = 1});
  });
}

void EngineHost::run_until(scheduler::TimePoint end) {
  while (events_.now() < end) {
    storage::EngineActions actions = engine_.act(events_.now());
    for (storage::DiskRequest& request : actions.transfers) start(std::move(request));
    for (storage::Lookup& lookup : actions.lookups)
      lookup.pieces = library_.locate(lookup.blob, lookup.block);
    if (actions.lookups.empty()) events_.advance(scheduler::earlier(actions.wake, end));
    engine_.finish_lookups(std::move(actions.lookups));
  }
}

// A disk serves its transfers in turn. Seeks take from half to one and a half times their mean.
void EngineHost::start(storage::DiskRequest request) {
  const scheduler::Transfer transfer = request.transfer;
  Disk& disk = disks_[index_of(transfer.replica.disk)];
  const std::uint64_t position = transfer.replica.position + transfer.bytes.begin;
  disk.free_at = std::max(disk.free_at, events_.now());
  if (!disk.is_dead) {
    const bool seeks =
        std::exchange(disk.head_position, position + transfer.bytes.size()) != position;
    const scheduler::Duration time =
        EventQueue::to_duration((seeks ? disk.speed.seek_seconds * events_.between(0.5, 1.5) : 0) +
                                transfer.bytes.size() / disk.speed.bytes_per_second);
    disk.free_at += time;
    totals_.busy += time;
    totals_.seeks += seeks ? 1 : 0;
    totals_.bytes += transfer.bytes.size();
  }
  disk.in_flight.emplace_back(std::move(request), disk.is_dead ? EIO : 0);
  events_.at(disk.free_at, [this, &disk] {
    const storage::DiskResult result{disk.in_flight.front().first.transfer.id,
                                     disk.in_flight.front().second};
    disk.in_flight.pop_front();
    engine_.finish_transfer(result, events_.now());
  });
}

}  // namespace stripecast::client
