#include "client/workload/play_buffer.hpp"

#include <gtest/gtest.h>

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;

constexpr Clock::time_point kStart(1h);

TEST(PlayBuffer, CountsAStallOnceAndForAsLongAsItLasts) {
  PlayBuffer buffer({}, 0s);
  buffer.receive(900ms, false, kStart);
  EXPECT_FALSE(buffer.is_playing());
  buffer.receive(2s, false, kStart + 1s);
  buffer.advance(kStart + 4s);
  buffer.receive(2500ms, false, kStart + 4s);
  buffer.advance(kStart + 6s);
  buffer.receive(2600ms, true, kStart + 6s);
  buffer.advance(kStart + 60s);
  const PlayBuffer::PlaybackTotals totals = buffer.take_totals();
  EXPECT_EQ(totals.hiccups, 1);
  EXPECT_EQ(totals.stalled, 3s);
  EXPECT_EQ(totals.played, 2600ms);
}

TEST(PlayBuffer, DoesNotRunDryWhilePaused) {
  PlayBuffer buffer({}, 10s);
  buffer.receive(12s, false, kStart);
  buffer.advance(kStart + 1s);
  buffer.pause();
  buffer.advance(kStart + 1min);
  buffer.resume(kStart + 1min);
  buffer.advance(kStart + 1min + 500ms);
  EXPECT_EQ(buffer.position(), 11500ms);
  EXPECT_EQ(buffer.take_totals().hiccups, 0);
}

}  // namespace
}  // namespace stripecast::client
