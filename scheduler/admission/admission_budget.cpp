#include "scheduler/admission/admission_budget.hpp"

#include <algorithm>
#include <utility>

#include "scheduler/cache/read_ahead.hpp"

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

// The rest lets viewers build up a buffer, and covers the error of measurement.
constexpr double kUsableShare = 0.97;
// The same, and the headers of packets.
constexpr double kUsableSendShare = 0.9;
// This much more is not sold while pieces are being made again, so that a full server gets safe
// too.
constexpr double kRepairShare = 0.1;
// Viewers may take more than they are reckoned to. So while repair gets less than its share,
// newcomers wait, unless the disks are so little booked that viewers cannot be the cause.
constexpr double kShareWhileRepairLags = 0.6;
// With this much of the disks' time due within the horizon, the viewers' buffers are wearing thin.
constexpr Duration kBacklogTime = 600ms;
// The backlog shows a newcomer only seconds later. So for a while after one, those who have queued
// meanwhile are let in one by one, each in the time that the disks take for this many blocks.
constexpr double kBlocksBetweenNewcomers = 5;
constexpr Duration kBacklogCooldown = 10s;
// Those who were refused come back in numbers, and their long first reads would hold each other up.
constexpr Duration kRetryTime = 2s;
constexpr double kGapPerFirstRead = 1.5;
// It is memory that binds if more of it would save this share of the disks' time.
constexpr double kMemoryBindsShare = 0.05;
// A viewer who seeks again at once has had no more than this many seconds of video a second.
constexpr int kFillSpeed = 10;
// Beside the buffer: the rest of a long read, and the short reads after the seek.
constexpr double kExtentShareLostInSeek = 0.25;
// The measured capacity wavers by this much.
constexpr double kCapacityError = 0.05;
constexpr double kBacklogOfOverload = 4;
constexpr double kNegligibleShare = 0.02;
constexpr double kUncachedDecay = 0.75;
constexpr Duration kRecountInterval = 50ms;
constexpr Duration kRecountIntervalPerView = 50us;
constexpr Duration kForecastInterval = 500ms;
constexpr Duration kBacklogLifetime = 1s;
constexpr Duration kLimitLifetime = 5s;
constexpr Duration kTimeToBegin = 200ms;
// A viewer who pauses for longer gives up its share, though it may still go on.
constexpr Duration kMaxHeldPause = 60s;

}  // namespace

void AdmissionBudget::Booking::add(const Admitted& view) {
  blocks_sent += view.rate.blocks;
  if (view.share_read() > 0) reads.add(view.cost, view.share_read());
  for (double& blocks : reads.memory_blocks)
    blocks += (1 - view.share_read()) * view.outlook.held_blocks;
}

void AdmissionBudget::Peaks::add(const Admitted& view) {
  if (!view.rate.profile) return;
  sent.add(*view.rate.profile, view.rate.blocks, view.clip_start);
  if (view.share_read() > 0)
    reads.add(*view.rate.profile, view.share_read() * view.rate.blocks, view.clip_start);
}

std::optional<ViewId> AdmissionBudget::admit(const ReadRate& rate, double uncached, bool is_forced,
                                             TimePoint now) {
  // Counting costs time, so it is done early only for one who would be refused.
  const auto is_refused = [&] { return limit_for(newcomer(rate, uncached, now), now).has_value(); };
  const Duration interval =
      std::max(kRecountInterval, kRecountIntervalPerView * std::ssize(views_));
  if (now >= counted_at_ + interval || (may_have_room_ && is_refused())) recount(now);
  const Admitted view = newcomer(rate, uncached, now);
  if (const auto limit = is_forced ? std::nullopt : limit_for(view, now)) {
    last_limit_ = *limit;
    if (now >= next_turn_) next_turn_ = now;
    refused_at_ = now;
    return std::nullopt;
  }
  booked_.add(view);
  peaks_.add(view);
  sharing_.note_start(rate, now);
  if (uncached > 0) pace(view, is_forced, now);
  const ViewId id{++views_admitted_};
  views_.emplace_hint(views_.end(), id, view);
  return id;
}

AdmissionBudget::Admitted AdmissionBudget::newcomer(const ReadRate& rate, double uncached,
                                                    TimePoint now) const {
  return {.rate = rate,
          .cost = cost_of(rate, capacity_.extent_blocks),
          .uncached = uncached,
          .counts_until = now + kTimeToBegin,
          .needed_until = now,
          .clip_start = now,
          .moved_at = now,
          .outlook = sharing_.outlook_for(rate, now)};
}

void AdmissionBudget::pace(const Admitted& view, bool is_forced, TimePoint now) {
  const ReadRate& rate = view.rate;
  const double blocks =
      std::clamp(rate.blocks * rate.player_buffer_seconds, 1.0, capacity_.extent_blocks);
  const double first_read = view.uncached * std::lerp(blocks, 1.0, capacity_.seek_share);
  // It is due at once, and a crowd must not have to wait for the next measurement to show that.
  capacity_.blocks_due += std::max(0.0, first_read - 1);
  // It took no turn, and a crowd of such would use up the turns of the next half minute.
  if (is_forced) return;
  double gap =
      refused_at_ && now < *refused_at_ + kRetryTime ? kGapPerFirstRead * (first_read - 1) : 0;
  if (now < behind_at_ + kBacklogCooldown) gap = std::max(gap, kBlocksBetweenNewcomers);
  // Turns that nobody came for are kept a moment, for a crowd that returns all at once.
  next_turn_ = std::max(next_turn_, now - kBacklogTime) +
               std::chrono::ceil<Duration>(1.0s * gap / std::max(1.0, capacity_.blocks_per_second));
}

void AdmissionBudget::set_rate(ViewId view, ReadRate rate) {
  const auto found = views_.find(view);
  if (found == views_.end()) return;
  Admitted& admitted = found->second;
  rate.player_buffer_seconds = admitted.rate.player_buffer_seconds;
  admitted.rate = std::move(rate);
  admitted.cost = cost_of(admitted.rate, capacity_.extent_blocks);
}

void AdmissionBudget::set_player_buffer(ViewId view, double seconds) {
  const auto found = views_.find(view);
  if (found == views_.end() || found->second.rate.player_buffer_seconds == seconds) return;
  found->second.rate.player_buffer_seconds = seconds;
  found->second.cost = cost_of(found->second.rate, capacity_.extent_blocks);
}

void AdmissionBudget::set_clip_start(ViewId view, TimePoint start, TimePoint now) {
  const auto found = views_.find(view);
  if (found == views_.end()) return;
  Admitted& admitted = found->second;
  const Duration jump = std::chrono::abs(start - std::exchange(admitted.clip_start, start));
  const Duration read_ahead = std::max<Duration>(
      kNearTime, std::chrono::ceil<Duration>(admitted.rate.player_buffer_seconds * 1s));
  if (jump < read_ahead) return;
  const Duration lost =
      std::min(read_ahead, kFillSpeed * (now - std::exchange(admitted.moved_at, now)));
  const double blocks =
      admitted.rate.blocks * std::chrono::duration<double>(lost).count() +
      kExtentShareLostInSeek * (capacity_.extent_blocks - 1) * (1.0 * lost / read_ahead);
  seeks_.note_seek(admitted.share_read() * blocks);
}

void AdmissionBudget::add_readers(ViewId view, int count) {
  if (const auto found = views_.find(view); found != views_.end()) found->second.readers += count;
}

void AdmissionBudget::finish_reading(ViewId view) {
  const auto found = views_.find(view);
  if (found == views_.end()) return;
  found->second.counts_until = found->second.needed_until = {};
  may_have_room_ = true;
}

void AdmissionBudget::note_block(ViewId view, bool causes_read, TimePoint needed_until) {
  const auto found = views_.find(view);
  if (found == views_.end()) return;
  Admitted& admitted = found->second;
  admitted.uncached = kUncachedDecay * admitted.uncached + (causes_read ? 1 - kUncachedDecay : 0);
  if (admitted.uncached < kNegligibleShare) admitted.uncached = 0;
  admitted.needed_until = needed_until;
}

void AdmissionBudget::set_capacity(const DiskCapacity& capacity, TimePoint now) {
  if (capacity.extent_blocks != capacity_.extent_blocks) {
    for (auto& [id, view] : views_) view.cost = cost_of(view.rate, capacity.extent_blocks);
  }
  capacity_ = capacity;
  measured_at_ = now;
  if (is_behind(now)) behind_at_ = now;
  recount(now);
}

AdmissionBudget::Stats AdmissionBudget::stats(TimePoint now) {
  recount(now);
  const bool is_refusing = refused_at_ && now < *refused_at_ + kLimitLifetime;
  return {capacity_.blocks_per_second > 0
              ? seeks_.factor() * disk_load(booked_.reads) / capacity_.blocks_per_second
              : 0,
          waiting_, is_refusing ? std::optional(last_limit_) : std::nullopt};
}

double AdmissionBudget::disk_load(const ViewCost& reads, double peak_factor) const {
  for (std::size_t reach = 0; reach + 1 < kReaches.size(); ++reach) {
    const double left = memory_left(reads, reach, peak_factor);
    const double lacking = -memory_left(reads, reach + 1, peak_factor);
    if (lacking <= 0) continue;
    return peak_factor * std::lerp(disk_load_at(reads, reach), disk_load_at(reads, reach + 1),
                                   left > 0 ? left / (left + lacking) : 0);
  }
  return peak_factor * disk_load_at(reads, kReaches.size() - 1);
}

double AdmissionBudget::disk_load_at(const ViewCost& reads, std::size_t reach) const {
  return std::lerp(reads.blocks, reads.seeks[reach], capacity_.seek_share);
}

double AdmissionBudget::memory_left(const ViewCost& reads, std::size_t reach,
                                    double peak_factor) const {
  return capacity_.memory_blocks * (1 - spare_share_for(kReaches[reach])) -
         peak_factor * reads.memory_blocks[reach];
}

double AdmissionBudget::share_for_sale() const {
  if (!capacity_.repair_blocks_per_second) return kUsableShare;
  const double transfer_load = *capacity_.repair_blocks_per_second * (1 - capacity_.seek_share);
  return transfer_load < kRepairShare * capacity_.blocks_per_second ? kShareWhileRepairLags
                                                                    : kUsableShare - kRepairShare;
}

// Somebody who has a thing to themselves can harm nobody.
std::optional<Limit> AdmissionBudget::limit_for(const Admitted& view, TimePoint now) const {
  Booking with = booked_;
  with.add(view);
  Peaks peaks = peaks_;
  peaks.add(view);
  if (booked_.blocks_sent + outside_.blocks_sent > 0) {
    const double sent = with.blocks_sent + outside_.blocks_sent + peaks.sent.highest_excess();
    if (sent > kUsableSendShare * send_capacity_.network) return Limit::kNetwork;
    if (sent > kUsableSendShare * send_capacity_.cpu) return Limit::kCpu;
  }
  const double peak_factor =
      1 + (with.reads.blocks > 0 ? peaks.reads.highest_excess() / with.reads.blocks : 0);
  const bool reads = view.share_read() > kNegligibleShare;
  const bool holds_memory = reads || view.outlook.held_blocks > kNegligibleShare;
  const bool is_short = capacity_.is_short_of_memory && now < measured_at_ + kBacklogLifetime;
  if (holds_memory && booked_.blocks_sent > 0 &&
      (is_short || memory_left(with.reads, 0, peak_factor) < 0))
    return Limit::kMemory;
  if (!reads || booked_.reads.blocks + outside_.disk_share == 0) return std::nullopt;
  const double load = disk_load(with.reads, peak_factor);

  if (!is_behind(now) && now >= next_turn_ &&
      seeks_.factor() * load <=
          (share_for_sale() - outside_.disk_share) * capacity_.admissible_blocks_per_second)
    return std::nullopt;
  const double least_load = peak_factor * disk_load_at(with.reads, kReaches.size() - 1);
  return least_load < (1 - kMemoryBindsShare) * load ? Limit::kMemory : Limit::kDisks;
}

bool AdmissionBudget::is_active(const Admitted& view, TimePoint now) const {
  // While some are held back, a view that stands still may not be pausing.
  const bool is_reading =
      view.readers > 0 && (first_waiting_ || now < view.needed_until + kMaxHeldPause);
  return is_reading || now < view.counts_until;
}

bool AdmissionBudget::is_behind(TimePoint now, double times) const {
  return now < measured_at_ + kBacklogLifetime &&
         capacity_.blocks_due >
             times * std::max(1.0, std::chrono::duration<double>(kBacklogTime).count() *
                                       capacity_.blocks_per_second);
}

void AdmissionBudget::recount(TimePoint now) {
  seeks_.note_playing(booked_.reads.blocks, now);
  counted_at_ = now;
  may_have_room_ = false;
  if (now >= forecast_at_ + kForecastInterval) forecast(now);
  booked_ = {};
  for (const auto& [id, view] : views_) {
    if (is_active(view, now)) booked_.add(view);
  }
  find_waiting(now);
}

void AdmissionBudget::forecast(TimePoint now) {
  forecast_at_ = now;
  std::vector<Admitted*> active;
  std::vector<SharingForecast::View> positions;
  double spare_blocks = capacity_.memory_blocks;
  for (auto& [id, view] : views_) {
    if (!is_active(view, now)) continue;
    active.push_back(&view);
    positions.push_back({&view.rate, view.clip_start});
    // While memory is to spare, each reads as far ahead as it may.
    spare_blocks -=
        view.share_read() * (view.rate.blocks * std::chrono::duration<double>(kNearTime).count() +
                             capacity_.extent_blocks / 2);
  }
  const std::vector<SharingForecast::Outlook> outlooks = sharing_.update(positions, spare_blocks);
  peaks_ = {PeakForecast(now), PeakForecast(now)};
  for (std::size_t each = 0; each < active.size(); ++each) {
    active[each]->outlook = outlooks[each];
    peaks_.add(*active[each]);
  }
}

void AdmissionBudget::find_waiting(TimePoint now) {
  // The figures alone may be wrong, so nobody is made to wait until the disks really lag.
  const double load = seeks_.factor() * disk_load(booked_.reads);
  const bool is_overloaded =
      first_waiting_ ||
      (is_behind(now) && load > (1 + kCapacityError) * capacity_.blocks_per_second) ||
      (is_behind(now, kBacklogOfOverload) && load > capacity_.blocks_per_second);
  waiting_ = 0;
  if (!is_overloaded) return;
  std::optional<ViewId> first_too_many;
  ViewCost older;
  for (const auto& [id, view] : views_) {
    if (view.share_read() == 0 || !is_active(view, now)) continue;
    const bool is_first = older.blocks == 0;
    older.add(view.cost, view.share_read());
    if (!first_too_many && !is_first &&
        seeks_.factor() * disk_load(older) > kUsableShare * capacity_.blocks_per_second)
      first_too_many = id;
    if (first_too_many) ++waiting_;
  }
  first_waiting_ = first_too_many;
}

}  // namespace stripecast::scheduler
