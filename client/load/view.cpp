#include "client/load/view.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;
using media::MediaTime;

// A full buffer is topped up in steps of this share of it, not byte by byte.
constexpr int kRefillSteps = 10;
constexpr double kMaxPauseSeconds = 5;
// A view that has waited this long when the run ends counts, with its wait so far.
constexpr Clock::duration kTellingWait = 1s;

double uniform(Random& random) { return std::uniform_real_distribution()(random); }

std::optional<double> maybe_sometime(double chance, Random& random) {
  const double share = uniform(random);
  return uniform(random) < chance ? std::optional(share) : std::nullopt;
}

double milliseconds_since(Clock::time_point time) {
  return media::to_seconds(Clock::now() - time) * 1000;
}

}  // namespace

SyntheticView::SyntheticView(std::unique_ptr<Player> player, const ViewerBehaviour& behaviour,
                             bool leaves_early, Random& random, LoadResults& results)
    : player_(std::move(player)),
      behaviour_(behaviour),
      results_(results),
      seeks_at_(maybe_sometime(behaviour.seek_chance, random)),
      seeks_to_(uniform(random)),
      pauses_at_(maybe_sometime(behaviour.pause_chance, random)),
      leaves_at_(maybe_sometime(leaves_early ? 1 : behaviour.leave_chance, random)),
      pause_length_(media::from_seconds(kMaxPauseSeconds * uniform(random))),
      buffer_(behaviour, MediaTime()) {
  ++results_.views;
}

SyntheticView::~SyntheticView() {
  update_results();
  if (asked_ && Clock::now() - *asked_ > kTellingWait) {
    ++results_.unstarted;
    results_.counted.startup_ms.push_back(milliseconds_since(*asked_));
  }
}

Task<> SyntheticView::watch() {
  co_await play_from(MediaTime());
  for (;; update_results()) {
    const bool is_over =
        buffer_.has_all() && (behaviour_.leaves_when_received || buffer_.buffered() == 0s);
    if (is_over || has_reached(leaves_at_)) break;
    const MediaTime step = behaviour_.max_buffer / kRefillSteps;
    const MediaTime room = behaviour_.max_buffer - buffer_.buffered();
    if (has_reached(seeks_at_)) {
      seeks_at_.reset();
      co_await play_from(time_of(seeks_to_));
    } else if (has_reached(pauses_at_)) {
      co_await pause();
    } else if (buffer_.has_all()) {
      co_await sleep_for(std::min(buffer_.buffered(), time_to_next_event()));
    } else if (buffer_.is_playing() && !player_->is_paced() && room < step / 2) {
      co_await sleep_for(std::min(step - room, time_to_next_event()));
    } else {
      co_await receive();
    }
  }
  buffer_ = PlayBuffer(behaviour_, MediaTime());
  co_await player_->leave();
}

void SyntheticView::update_results() {
  buffer_.advance(Clock::now());
  const PlayBuffer::PlaybackTotals totals = buffer_.take_totals();
  LoadResults::MeasuredTotals& counted = results_.counted;
  counted.hiccups += totals.hiccups;
  counted.played_seconds += media::to_seconds(totals.played);
  counted.stalled_seconds += media::to_seconds(totals.stalled);
  if (totals.hiccups > 0 && !std::exchange(had_hiccup_, true)) ++counted.views_with_hiccups;
}

Task<> SyntheticView::play_from(MediaTime time) {
  asked_ = Clock::now();
  buffer_ = PlayBuffer(behaviour_, time);
  const MediaTime start = co_await player_->play_from(time);
  buffer_ = PlayBuffer(behaviour_, start);
}

Task<> SyntheticView::receive() {
  const Player::Progress progress =
      co_await player_->receive(buffer_.position() + behaviour_.max_buffer);
  update_results();
  buffer_.receive(progress.received, progress.is_end, Clock::now());
  if (asked_ && (buffer_.has_started() || player_->is_paced())) {
    results_.counted.startup_ms.push_back(milliseconds_since(*std::exchange(asked_, std::nullopt)));
  }
}

Task<> SyntheticView::pause() {
  pauses_at_.reset();
  buffer_.pause();
  co_await player_->pause(pause_length_);
  buffer_.resume(Clock::now());
}

bool SyntheticView::has_reached(const std::optional<double>& share) const {
  return share && buffer_.is_playing() && buffer_.position() >= time_of(*share);
}

MediaTime SyntheticView::time_to_next_event() const {
  MediaTime time = MediaTime::max();
  for (const auto& share : {seeks_at_, pauses_at_, leaves_at_}) {
    if (share) time = std::min(time, time_of(*share) - buffer_.position());
  }
  return time;
}

MediaTime SyntheticView::time_of(double share) const {
  return std::chrono::floor<MediaTime>(share * player_->duration());
}

}  // namespace stripecast::client
