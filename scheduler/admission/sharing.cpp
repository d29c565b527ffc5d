#include "scheduler/admission/sharing.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "scheduler/cache/read_ahead.hpp"

namespace stripecast::scheduler {
namespace {

using Seconds = std::chrono::duration<double>;

struct Trail {
  double blocks_per_second = 0;
  double max_seconds = 0;  // Until the next view of the clip.
};

// How long the trails can all grow before they fill the memory.
double retention_for(std::vector<Trail> trails, double blocks) {
  std::ranges::sort(trails, {}, &Trail::max_seconds);
  double growth = 0;
  for (const Trail& trail : trails) growth += trail.blocks_per_second;
  for (const Trail& trail : trails) {
    if (growth * trail.max_seconds > blocks) return std::max(0.0, blocks) / growth;
    blocks -= trail.blocks_per_second * trail.max_seconds;
    growth -= trail.blocks_per_second;
  }
  return HUGE_VAL;
}

}  // namespace

std::vector<SharingForecast::Outlook> SharingForecast::update(std::span<const View> views,
                                                              double spare_blocks) {
  std::vector<std::size_t> order(views.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [views](std::size_t each) {
    return std::tie(views[each].rate->clip, views[each].clip_start);
  });

  // The gap of a clip's foremost view is all of the clip that lies outside the others' gaps.
  std::vector<double> gaps(views.size());
  std::vector<Trail> trails;
  latest_starts_.clear();
  for (std::span rest(order); !rest.empty();) {
    const ReadRate& rate = *views[rest.front()].rate;
    double outside = rate.seconds;
    std::size_t count = 1;
    for (; count < rest.size() && views[rest[count]].rate->clip == rate.clip; ++count) {
      const Duration gap = views[rest[count]].clip_start - views[rest[count - 1]].clip_start;
      outside -= gaps[rest[count]] = std::min(outside, Seconds(gap).count());
    }
    gaps[rest.front()] = outside;
    for (const std::size_t each : rest.first(count)) trails.push_back({rate.blocks, gaps[each]});
    latest_starts_[rate.clip] = views[rest[count - 1]].clip_start;
    rest = rest.subspan(count);
  }
  retention_seconds_ = retention_for(std::move(trails), spare_blocks);

  std::vector<Outlook> outlooks(views.size());
  for (std::size_t each = 0; each < views.size(); ++each)
    outlooks[each] = outlook_behind(*views[each].rate, gaps[each]);
  return outlooks;
}

SharingForecast::Outlook SharingForecast::outlook_for(const ReadRate& rate, TimePoint now) const {
  const auto ahead = latest_starts_.find(rate.clip);
  return outlook_behind(rate, ahead == latest_starts_.end()
                                  ? rate.seconds
                                  : std::min(rate.seconds, Seconds(now - ahead->second).count()));
}

// A view holds on to the blocks that it is heading for, however short the cache is.
SharingForecast::Outlook SharingForecast::outlook_behind(const ReadRate& rate,
                                                         double gap_seconds) const {
  const double near_seconds = Seconds(kNearTime).count();
  if (gap_seconds > std::max(near_seconds, retention_seconds_)) return {.must_read = true};
  return {.held_blocks = rate.blocks * std::min(gap_seconds, near_seconds)};
}

}  // namespace stripecast::scheduler
