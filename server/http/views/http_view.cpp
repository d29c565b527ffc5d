#include "server/http/views/http_view.hpp"

#include <algorithm>
#include <utility>

namespace stripecast::server {
namespace {

using media::MediaTime;

PlayClock::TimePoint now() { return std::chrono::steady_clock::now(); }

}  // namespace

PlayClock Playhead::clock() const {
  const std::scoped_lock lock(mutex_);
  return clock_;
}

bool Playhead::leads_to(MediaTime time, MediaTime leeway) const {
  const std::scoped_lock lock(mutex_);
  return time >= clock_.position(now()) - leeway &&
         time <= std::max(clock_.sent(), asked_until_) + leeway;
}

void Playhead::asked_until(MediaTime time) {
  const std::scoped_lock lock(mutex_);
  asked_until_ = std::max(asked_until_, time);
}

void Playhead::sent_until(MediaTime time, bool is_end) {
  const std::scoped_lock lock(mutex_);
  if (is_end) view_->note_end();
  if (const auto latency = clock_.sent_until(time, is_end, now())) view_->record_startup(*latency);
}

void Playhead::set_buffered(MediaTime buffered) {
  const std::scoped_lock lock(mutex_);
  clock_.set_buffered(buffered, now());
}

void Playhead::note_starvation(bool has_starved) {
  const std::scoped_lock lock(mutex_);
  if (clock_.start_target()) return;
  // The first word after a start or a seek is about the wait for that.
  const bool is_news = std::exchange(has_heard_since_start_, true) && !has_counted_hiccup_;
  if (has_starved && is_news) view_->record_hiccup();
  has_counted_hiccup_ = false;
}

void Playhead::begin_waiting() {
  const std::scoped_lock lock(mutex_);
  clock_.has_run_dry(now());
}

void Playhead::count_hiccup_if_dry() {
  const std::scoped_lock lock(mutex_);
  if (!clock_.has_run_dry(now())) return;
  view_->record_hiccup();
  has_counted_hiccup_ = true;
}

std::shared_ptr<Playhead> HttpView::playhead() const {
  const std::scoped_lock lock(mutex_);
  return playhead_;
}

std::shared_ptr<Playhead> HttpView::seek(MediaTime time) {
  const std::scoped_lock lock(mutex_);
  claims_ = {};
  view_->note_seek(time);
  return playhead_ = separate_playhead(time);
}

std::shared_ptr<Playhead> HttpView::separate_playhead(MediaTime time) const {
  return std::make_shared<Playhead>(view_, PlayClock(settings_, time, now()));
}

HttpView::Claims HttpView::exchange_claims(TrackRole role, Claims claims) {
  const std::scoped_lock lock(mutex_);
  return std::exchange(claims_[static_cast<std::size_t>(role)], std::move(claims));
}

// One task for the view costs less than a timer for each request.
void HttpView::end_request(std::shared_ptr<HttpView> view, const Executor& executor,
                           Clock::duration grace) {
  --view->requests_;
  std::unique_lock lock(view->mutex_);
  const auto before = view->kept_until_;
  view->kept_until_ = std::max(before, std::optional(now() + grace));
  lock.unlock();
  if (!before) spawn(executor, keep(std::move(view)));
}

Task<> HttpView::keep(std::shared_ptr<HttpView> view) {
  const auto time_left = [&view] {
    const std::scoped_lock lock(view->mutex_);
    const Clock::duration left = view->kept_until_.value() - now();
    if (left.count() <= 0) view->kept_until_.reset();
    return left;
  };
  for (auto left = time_left(); left.count() > 0; left = time_left()) co_await sleep_for(left);
}

}  // namespace stripecast::server
