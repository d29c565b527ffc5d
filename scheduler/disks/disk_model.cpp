#include "scheduler/disks/disk_model.hpp"

#include <algorithm>
#include <cassert>

namespace stripecast::scheduler {

void DiskModel::start(const Transfer& transfer, TimePoint now) {
  const bool seeks = head_position_ != transfer.replica.position + transfer.bytes.begin;
  head_position_ = transfer.replica.position + transfer.bytes.end;
  const Duration cost = costs(transfer.direction).cost(transfer.bytes.size(), seeks);
  queue_.push_back({transfer.id, transfer.direction, transfer.replica.position / kZoneBytes,
                    transfer.bytes.size(), seeks, now, cost});
  queued_cost_ += cost;
  if (queue_.size() == 1) health_.begin_service(service_start(queue_.front()), cost);
}

void DiskModel::finish(TransferId transfer, Outcome outcome, TimePoint now) {
  const auto found = std::ranges::find(queue_, transfer, &InFlight::id);
  assert(found != queue_.end());
  if (outcome == Outcome::kDone) learn(*found, now - service_start(*found));
  health_.end_service(found->direction, outcome, now);
  busy_time_ += now - service_start(queue_.front());
  last_finish_ = now;
  queued_cost_ -= found->cost;
  queue_.erase(found);
  if (!queue_.empty()) health_.begin_service(service_start(queue_.front()), queue_.front().cost);
}

void DiskModel::withdraw(TransferId transfer) {
  const auto found = std::ranges::find(queue_, transfer, &InFlight::id);
  assert(found != queue_.end());
  queued_cost_ -= found->cost;
  queue_.erase(found);
  head_position_.reset();
  if (queue_.empty()) health_.cancel_service();
}

void DiskModel::learn(const InFlight& transfer, Duration took) {
  if (transfer.direction == Direction::kWrite) {
    write_costs_.learn(transfer.bytes, transfer.seeks, took);
    return;
  }
  if (transfer.zone >= zone_read_costs_.size()) zone_read_costs_.resize(transfer.zone + 1);
  std::optional<CostModel>& zone = zone_read_costs_[transfer.zone];
  if (!zone) zone = read_costs_.as_first_guess();
  zone->learn(transfer.bytes, transfer.seeks, took);
  read_costs_.learn(transfer.bytes, transfer.seeks, took);
}

Duration DiskModel::cost(Direction direction, std::uint64_t position, std::uint32_t bytes) const {
  const Duration anywhere = costs(direction).cost(bytes, true);
  const std::size_t zone = position / kZoneBytes;
  if (direction == Direction::kWrite || zone_read_costs_.size() <= std::max<std::size_t>(1, zone) ||
      !zone_read_costs_[zone])
    return anywhere;
  // A zone that is seldom read may not have heard yet that the whole disk has changed its pace.
  return std::clamp(zone_read_costs_[zone]->cost(bytes, true), anywhere / 2, 2 * anywhere);
}

const CostModel& DiskModel::costs(Direction direction) const {
  return direction == Direction::kRead ? read_costs_ : write_costs_;
}

TimePoint DiskModel::free_at(TimePoint now) const {
  if (queue_.empty()) return now;
  const InFlight& head = queue_.front();
  return std::max(now, service_start(head) + head.cost) + (queued_cost_ - head.cost);
}

void DiskModel::report_stuck(TimePoint now, std::vector<TransferId>& stuck) {
  if (!health_.is_stuck(now)) return;
  for (InFlight& transfer : queue_) {
    if (!transfer.reported) stuck.push_back(transfer.id);
    transfer.reported = true;
  }
}

// Time spent waiting behind other transfers is not this one's cost.
TimePoint DiskModel::service_start(const InFlight& transfer) const {
  return std::max(transfer.issued, last_finish_);
}

}  // namespace stripecast::scheduler
