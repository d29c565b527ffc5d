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
  view_->presence()->play_until(now() + clock_.buffered(now()));
}

void Playhead::set_buffered(MediaTime buffered) {
  const std::scoped_lock lock(mutex_);
  clock_.set_buffered(buffered, now());
}

void Playhead::note_starvation(bool has_starved, MediaTime asks_from) {
  const std::scoped_lock lock(mutex_);
  // A player may have started, and asked for more, before the clock hears what was sent.
  if (const auto target = clock_.start_target(); target && asks_from < *target) return;
  // The first word after a start or a seek is about the wait for that.
  const bool is_news = std::exchange(has_heard_since_start_, true) && !has_counted_hiccup_;
  if (has_starved && is_news) view_->record_hiccup();
  has_counted_hiccup_ = false;
}

void Playhead::begin_waiting() {
  // So soon after a wait for a disk, it is not the player that has been slow.
  constexpr std::chrono::milliseconds kBetweenWaits{100};
  const std::scoped_lock lock(mutex_);
  if (!clock_.has_run_dry(now()) || now() > waited_until_ + kBetweenWaits) return;
  view_->record_hiccup();
  has_counted_hiccup_ = true;
}

void Playhead::note_waiting() {
  const std::scoped_lock lock(mutex_);
  waited_until_ = now();
  if (clock_.start_target()) view_->note_startup_wait(now() - clock_.began());
  if (!clock_.has_run_dry(now())) return;
  view_->record_hiccup();
  has_counted_hiccup_ = true;
}

std::shared_ptr<const Clip> HttpView::revision() const {
  const std::scoped_lock lock(mutex_);
  return revision_;
}

void HttpView::set_revision(std::shared_ptr<const Clip> clip) {
  const std::scoped_lock lock(mutex_);
  revision_.swap(clip);
}

std::shared_ptr<Playhead> HttpView::playhead() const {
  const std::scoped_lock lock(mutex_);
  return playhead_;
}

std::shared_ptr<Playhead> HttpView::seek(MediaTime time) {
  const std::scoped_lock lock(mutex_);
  claims_ = {};
  view_->note_seek(time);
  const MediaTime buffered = std::exchange(inherited_buffer_, {});
  if (buffered < PlayClock::kStartBuffer) return playhead_ = separate_playhead(time);
  view_->note_started_elsewhere();
  return playhead_ = std::make_shared<Playhead>(view_, PlayClock::running(time, buffered, now()));
}

std::shared_ptr<Playhead> HttpView::separate_playhead(MediaTime time) const {
  return std::make_shared<Playhead>(view_, PlayClock(time, now()));
}

HttpView::Claims HttpView::exchange_claims(TrackRole role, Claims claims) {
  const std::scoped_lock lock(mutex_);
  return std::exchange(claims_[static_cast<std::size_t>(role)], std::move(claims));
}

void HttpView::inherit_buffer(MediaTime buffered) {
  const std::scoped_lock lock(mutex_);
  inherited_buffer_ = buffered;
}

void HttpView::move_away() {
  const std::scoped_lock lock(mutex_);
  claims_ = {};
  view_->finish_reading();
}

void HttpView::begin_request() {
  const std::scoped_lock lock(mutex_);
  ++requests_;
  view_->presence()->expect_until(Clock::time_point::max());
}

// One task for the view costs less than a timer for each request.
std::optional<Clock::time_point> HttpView::end_request(std::shared_ptr<HttpView> view,
                                                       const Executor& executor,
                                                       Clock::duration grace) {
  const Clock::time_point ended = now();
  std::optional<Clock::time_point> watches_until;
  std::unique_lock lock(view->mutex_);
  if (--view->requests_ == 0) {
    // One with nothing to play is about to ask for more.
    const Clock::duration left =
        view->playhead_ ? view->playhead_->clock().buffered(ended) : MediaTime();
    watches_until = ended + std::max<Clock::duration>(left, PlayClock::kStartBuffer);
    view->view_->presence()->expect_until(*watches_until);
  }
  const auto before = view->kept_until_;
  view->kept_until_ = std::max(before, std::optional(ended + grace));
  lock.unlock();
  if (!before) spawn(executor, keep(std::move(view)));
  return watches_until;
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
