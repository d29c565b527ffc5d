#include "tests/simulation/modelled_audience.hpp"

namespace stripecast::tests {
namespace {

using storage::ReaderId;

constexpr std::uint32_t kBlockSize = ModelledArray::kBlockSize;
constexpr std::chrono::seconds kBlockTime{4};

}  // namespace

void ModelledAudience::arrive_until(scheduler::TimePoint end, double per_second) {
  if (events_.now() >= end) return;
  begin_view();
  events_.after(events_.between(0, 2 / per_second), [=, this] { arrive_until(end, per_second); });
}

void ModelledAudience::begin_view() {
  // The first clips are the popular ones.
  const storage::ClipHandle clip =
      array_.clips()[events_.below(1 + events_.below(array_.clips().size()))];
  const storage::Blob& blob = clip->blobs.front();
  const double seconds = static_cast<double>(blob.bytes * kBlockTime.count()) / kBlockSize;
  const auto view = array_.engine().admission().admit(
      {blob, seconds}, array_.settings().admits_everyone, events_.now());
  if (!view) {
    ++counts_.refusals;
    return;
  }
  const ReaderId id{++counts_.views};
  viewers_[id] = {clip, *view, 0, events_.now()};
  ask(id);
  interrupt_later(id);
}

void ModelledAudience::ask(ReaderId id) {
  const Viewer& viewer = viewers_.at(id);
  const storage::Blob& blob = viewer.clip->blobs.front();
  if (viewer.offset >= blob.bytes) return leave(id);
  storage::Demand demand{viewer.clip, blob.id, viewer.view};
  for (int ahead = 0; ahead <= blocks_ahead_ ||
                      (viewer.offset / kBlockSize + ahead) % array_.settings().extent_blocks != 0;
       ++ahead) {
    const std::uint64_t block = viewer.offset / kBlockSize + ahead;
    const scheduler::TimePoint due = viewer.due + ahead * kBlockTime;
    if (block * kBlockSize < blob.bytes)
      demand.wants.push_back({block, 0, {.deadline = due, .wanted_at = due}, due + kBlockTime});
  }
  storage::WantedBlock& first = demand.wants.front();
  first.begin = viewer.offset % kBlockSize;
  if (viewer.is_starting)
    first.urgency.startup_end = std::min(kBlockSize, first.begin + kBlockSize / 4);
  array_.engine().read(
      id, demand, [this, id, asked = events_.now()](const storage::Delivery& delivery) {
        counts_.longest_wait = std::max(counts_.longest_wait, events_.now() - asked);
        receive(id, delivery);
      });
}

void ModelledAudience::receive(ReaderId id, const storage::Delivery& delivery) {
  require(viewers_.contains(id), "a reader that has left gets a delivery");
  Viewer& viewer = viewers_.at(id);
  const storage::Blob& blob = viewer.clip->blobs.front();
  const std::uint64_t block = viewer.offset / kBlockSize;
  const std::uint64_t begin = viewer.offset % kBlockSize;
  array_.check_delivery(blob.id, block, delivery);
  require(!delivery.buffer || (delivery.bytes.begin <= begin && begin < delivery.bytes.end),
          "a delivery lacks the byte that was asked for");
  if (!delivery.buffer) ++counts_.failures;
  viewer.offset = delivery.buffer ? block * kBlockSize + delivery.bytes.end : blob.bytes;
  viewer.is_starting = false;
  const bool has_whole_block = viewer.offset / kBlockSize > block;
  if (has_whole_block) {
    ++counts_.blocks;
    viewer.due = std::max(viewer.due + kBlockTime, events_.now());
  }
  ask_at(id, has_whole_block ? viewer.due : events_.now());
}

void ModelledAudience::ask_at(ReaderId id, scheduler::TimePoint time) {
  events_.at(time, [this, id, turn = ++viewers_.at(id).turn] {
    if (viewers_.contains(id) && viewers_.at(id).turn == turn) ask(id);
  });
}

void ModelledAudience::interrupt_later(ReaderId id) {
  // Often at once, while its reads are still under way.
  events_.after(events_.between(0, events_.below(4) == 0 ? 0.05 : 90), [this, id] {
    if (viewers_.contains(id)) interrupt(id);
  });
}

void ModelledAudience::interrupt(ReaderId id) {
  Viewer& viewer = viewers_.at(id);
  const std::uint64_t choice = events_.below(4);
  if (choice == 0) {
    ++counts_.early_leaves;
    return leave(id);
  }
  if (choice == 1) {
    ++counts_.pauses;
    // An RTSP viewer withdraws its demand, and an HTTP viewer just stops asking.
    if (events_.below(2) == 0) array_.engine().leave(id);
    viewer.due = events_.now() + EventQueue::to_duration(events_.between(1, 120));
    ask_at(id, viewer.due);
  } else {
    ++counts_.seeks;
    viewer = {viewer.clip,   viewer.view, events_.below(viewer.clip->blobs.front().bytes),
              events_.now(), true,        viewer.turn + 1};
    ask(id);
  }
  interrupt_later(id);
}

void ModelledAudience::leave(ReaderId id) {
  array_.engine().leave(id);
  array_.engine().admission().leave(viewers_.extract(id).mapped().view);
}

}  // namespace stripecast::tests
