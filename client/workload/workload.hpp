// The viewers of a load test or a simulation: how many come, when, and what they do.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "client/workload/trace.hpp"

namespace stripecast::client {

enum class Protocol : std::uint8_t { kHttp, kHls, kDash, kRtsp, kRtspUdp };

inline constexpr std::array<std::pair<std::string_view, Protocol>, 5> kProtocolNames{
    {{"http", Protocol::kHttp},
     {"hls", Protocol::kHls},
     {"dash", Protocol::kDash},
     {"rtsp", Protocol::kRtsp},
     {"rtsp-udp", Protocol::kRtspUdp}}};

constexpr std::string_view name_of(Protocol protocol) {
  return kProtocolNames[static_cast<std::size_t>(protocol)].first;
}
constexpr bool is_rtsp(Protocol protocol) {
  return protocol == Protocol::kRtsp || protocol == Protocol::kRtspUdp;
}
constexpr bool has_segments(Protocol protocol) {
  return protocol == Protocol::kHls || protocol == Protocol::kDash;
}

enum class Arrivals : std::uint8_t { kClosed, kRate, kCrowd };

inline constexpr std::array<std::pair<std::string_view, Arrivals>, 3> kArrivalNames{
    {{"closed", Arrivals::kClosed}, {"rate", Arrivals::kRate}, {"crowd", Arrivals::kCrowd}}};

struct ViewerBehaviour {
  using Time = std::chrono::microseconds;

  // One who is refused, or whose view fails, asks again after this.
  static constexpr Time kRetryTime = std::chrono::seconds(1);

  Time start_buffer = std::chrono::seconds(1);  // Also what it waits for after a hiccup.
  Time max_buffer = std::chrono::seconds(10);
  Time max_break = std::chrono::milliseconds(500);  // Between two clips.
  // Each is the chance that it happens once in a view, at a random point.
  double seek_chance = 0;
  double pause_chance = 0;
  double leave_chance = 0;
  std::optional<Time> seek_interval;  // The mean playing time between any number of seeks.

  // The rest is for the papers' policies, which send a block in each round. A viewer's only cushion
  // is a fixed delay or, if it knows the round, one that lets each block come last in its round.
  Time start_delay{};
  std::optional<Time> round;
  bool leaves_when_received = false;
};

struct Workload {
  using Time = std::chrono::microseconds;

  Protocol protocol = Protocol::kHttp;
  std::size_t viewers = 10;  // At once, at most.
  Time duration = std::chrono::seconds(60);
  std::optional<Time> ramp;
  Time warm_up{};
  Arrivals arrivals = Arrivals::kClosed;
  double rate = 1;
  double zipf = 0.8;
  bool avoids_repeats = false;
  std::shared_ptr<const Trace> trace;  // If set, it says who comes when, and for which clip.
  ViewerBehaviour behaviour;
  std::uint64_t seed = 1;

  // Over which closed-loop viewers arrive.
  [[nodiscard]] Time ramp_time() const;
  [[nodiscard]] bool is_closed_loop() const { return !trace && arrivals == Arrivals::kClosed; }
};

// Throws UsageError if it is impossible.
void check(const Workload& workload);

// Such as "200 viewers in a closed loop over http for 60 s".
[[nodiscard]] std::string describe(const Workload& workload, bool names_the_number = true);

// Such as "Zipf 0.8".
[[nodiscard]] std::string describe_popularity(const Workload& workload);

}  // namespace stripecast::client
