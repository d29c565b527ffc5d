#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "media/codecs/nal_units.hpp"
#include "media/index/outline.hpp"

namespace stripecast::media {

// What follows the RTP header in one packet: a few bytes of the payload format's own, then a slice
// of the sample, which is not copied.
struct Payload {
  std::array<std::uint8_t, 4> header{};
  std::uint8_t header_size = 0;
  std::string_view body;
};

// False for the few tracks that RTP has no way to carry.
[[nodiscard]] bool has_payload_format(const Track& track);
[[nodiscard]] std::uint32_t rtp_clock_rate(const Track& track);

// Cuts one track's samples into payloads. The track must outlive it.
class Packetizer {
 public:
  Packetizer(const Track& track, std::size_t max_payload);

  void add_sample(std::string_view sample, bool is_key, std::vector<Payload>& payloads) const;
  // What a decoder must have seen before the first frame; nothing for most codecs.
  void add_parameter_sets(std::vector<Payload>& payloads) const;

 private:
  void add_access_unit(std::string_view sample, bool is_key, std::vector<Payload>& payloads) const;
  void add_nal_unit(std::string_view unit, std::vector<Payload>& payloads) const;
  void add_av1(std::string_view sample, bool is_key, std::vector<Payload>& payloads) const;

  const Track& track_;
  std::size_t max_payload_;
  NalConfig nal_config_;
};

}  // namespace stripecast::media
