#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

namespace stripecast::client {

enum class Protocol : std::uint8_t { kHttp, kHls, kRtsp, kRtspUdp };

inline constexpr std::array<std::pair<std::string_view, Protocol>, 4> kProtocolNames{
    {{"http", Protocol::kHttp},
     {"hls", Protocol::kHls},
     {"rtsp", Protocol::kRtsp},
     {"rtsp-udp", Protocol::kRtspUdp}}};

constexpr std::string_view name_of(Protocol protocol) {
  return kProtocolNames[static_cast<std::size_t>(protocol)].first;
}

enum class Arrivals : std::uint8_t { kClosed, kRate, kCrowd };

inline constexpr std::array<std::pair<std::string_view, Arrivals>, 3> kArrivalNames{
    {{"closed", Arrivals::kClosed}, {"rate", Arrivals::kRate}, {"crowd", Arrivals::kCrowd}}};

struct ViewerBehaviour {
  using Time = std::chrono::microseconds;

  Time start_buffer = std::chrono::seconds(1);  // Also what it waits for after a hiccup.
  Time max_buffer = std::chrono::seconds(10);
  Time max_break = std::chrono::milliseconds(500);  // Between two clips.
  // Each is the chance that it happens once in a view, at a random point.
  double seek_chance = 0;
  double pause_chance = 0;
  double leave_chance = 0;

  // These two make it the paper's viewer, who lives from block to block.
  Time start_delay{};  // Its only cushion against blocks that come a little unevenly.
  bool leaves_when_received = false;
};

inline constexpr std::chrono::seconds kMaxSilence{30};

struct LoadSettings {
  Protocol protocol = Protocol::kHttp;
  std::size_t viewers = 10;
  std::chrono::microseconds duration = std::chrono::seconds(60);
  std::optional<std::chrono::microseconds> ramp;
  std::chrono::microseconds warm_up{};
  Arrivals arrivals = Arrivals::kClosed;
  double rate = 1;
  double zipf = 0.8;
  bool avoids_repeats = false;
  ViewerBehaviour behaviour;
  std::chrono::seconds max_silence = kMaxSilence;
  std::uint64_t seed = 1;
};

}  // namespace stripecast::client
