#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "server/net/task.hpp"

namespace stripecast::server {

// An RTP packet: its headers, and a slice of a sample.
struct Packet {
  std::array<char, 16> head{};
  std::uint8_t head_size = 0;
  std::string_view body;

  [[nodiscard]] std::string_view head_bytes() const { return {head.data(), head_size}; }
  [[nodiscard]] std::size_t size() const { return head_size + body.size(); }
};

// Where one track's packets go. No call waits.
class PacketSink {
 public:
  virtual ~PacketSink() = default;

  [[nodiscard]] virtual std::size_t max_payload() const = 0;
  // A receiver loses what it cannot take at once, so bursts must be spread out.
  [[nodiscard]] virtual bool is_lossy() const = 0;
  // The packets' bodies must last until flush(), which sends them in as few calls as it can.
  virtual void add(std::span<const Packet> packets) = 0;
  virtual void flush() = 0;
  virtual void send_rtcp(std::string_view packet) = 0;
  // False if nothing is queued. Otherwise `event` is notified when that is so.
  [[nodiscard]] virtual bool is_backed_up(const std::shared_ptr<Event>& event) = 0;
};

}  // namespace stripecast::server
