#include "server/http/views/http_view.hpp"

#include <algorithm>

namespace stripecast::server {
namespace {

using media::MediaTime;

constexpr MediaTime kSmallestSeek = std::chrono::seconds(1);

PlayClock::TimePoint now() { return std::chrono::steady_clock::now(); }

}  // namespace

PlayClock Playhead::clock() const {
  const std::scoped_lock lock(mutex_);
  return clock_;
}

bool Playhead::leads_to(MediaTime time) const {
  const std::scoped_lock lock(mutex_);
  return time >= clock_.position(now()) - kSmallestSeek &&
         time <= std::max(clock_.sent(), asked_until_) + kSmallestSeek;
}

void Playhead::asked_until(MediaTime time) {
  const std::scoped_lock lock(mutex_);
  asked_until_ = std::max(asked_until_, time);
}

void Playhead::sent_until(MediaTime time, bool is_end) {
  const std::scoped_lock lock(mutex_);
  if (const auto latency = clock_.sent_until(time, is_end, now())) view_->record_startup(*latency);
}

void Playhead::set_buffered(MediaTime buffered) {
  const std::scoped_lock lock(mutex_);
  clock_.set_buffered(buffered, now());
}

void Playhead::begin_waiting() {
  const std::scoped_lock lock(mutex_);
  clock_.has_run_dry(now());
}

void Playhead::count_hiccup_if_dry() {
  const std::scoped_lock lock(mutex_);
  if (clock_.has_run_dry(now())) view_->record_hiccup();
}

std::shared_ptr<Playhead> HttpView::playhead() const {
  const std::scoped_lock lock(mutex_);
  return playhead_;
}

std::shared_ptr<Playhead> HttpView::seek(MediaTime time) {
  const std::scoped_lock lock(mutex_);
  claims_.clear();
  return playhead_ = std::make_shared<Playhead>(view_, PlayClock(settings_, time, now()));
}

void HttpView::keep_claims(std::vector<std::shared_ptr<const void>> claims) {
  const std::scoped_lock lock(mutex_);
  claims_ = std::move(claims);
}

}  // namespace stripecast::server
