#include "server/playback/play_clock.hpp"

#include <gtest/gtest.h>

namespace stripecast::server {
namespace {

using namespace std::chrono_literals;

constexpr PlayClock::TimePoint kAsked(1h);

TEST(PlayClock, StartsOnceASecondIsSent) {
  PlayClock clock(10s, kAsked);
  EXPECT_EQ(clock.start_target(), 11s);
  EXPECT_EQ(clock.sent_until(10900ms, false, kAsked + 50ms), std::nullopt);
  EXPECT_FALSE(clock.has_run_dry(kAsked + 5s));
  EXPECT_EQ(clock.sent_until(11s, false, kAsked + 6s), 6s);
  EXPECT_EQ(clock.sent_until(20s, false, kAsked + 6s), std::nullopt);
  EXPECT_EQ(clock.start_target(), std::nullopt);
  EXPECT_EQ(clock.position(kAsked + 9s), 13s);
  EXPECT_EQ(clock.due(25s, kAsked + 9s), kAsked + 21s);
}

TEST(PlayClock, StartsAtOnceForAClipShorterThanThat) {
  PlayClock clock(0s, kAsked);
  EXPECT_EQ(clock.sent_until(400ms, true, kAsked + 5ms), 5ms);
  EXPECT_FALSE(clock.has_run_dry(kAsked + 1min));
}

TEST(PlayClock, RunsDryOnceAndWaitsToBeRefilled) {
  PlayClock clock(0s, kAsked);
  clock.sent_until(2s, false, kAsked);
  EXPECT_FALSE(clock.has_run_dry(kAsked + 2s));
  EXPECT_TRUE(clock.has_run_dry(kAsked + 2001ms));
  EXPECT_FALSE(clock.has_run_dry(kAsked + 1min));
  clock.sent_until(2500ms, false, kAsked + 1min);
  EXPECT_EQ(clock.position(kAsked + 2min), 2s);
  EXPECT_EQ(clock.sent_until(3s, false, kAsked + 2min), std::nullopt) << "not a second start-up";
  EXPECT_TRUE(clock.has_run_dry(kAsked + 2min + 1001ms));
}

TEST(PlayClock, TakesThePlayersWordForItsBuffer) {
  PlayClock clock(0s, kAsked);
  clock.sent_until(30s, false, kAsked);
  clock.set_buffered(2s, kAsked + 1s);
  EXPECT_EQ(clock.due(30s, kAsked + 1s), kAsked + 3s);
}

}  // namespace
}  // namespace stripecast::server
