#include "media/codecs/nal_units.hpp"

#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

void read_parameter_sets(ByteReader& reader, std::uint64_t count, NalConfig& config) {
  for (; count > 0 && reader.is_good(); --count) {
    const std::string_view unit = reader.take(reader.number(2));
    if (!unit.empty()) config.parameter_sets.push_back(unit);
  }
}

}  // namespace

NalConfig parse_nal_config(Codec codec, std::string_view bytes) {
  constexpr std::size_t kAvcFixedFields = 4;
  constexpr std::size_t kHevcFixedFields = 21;
  ByteReader reader(bytes);
  reader.take(codec == Codec::kH264 ? kAvcFixedFields : kHevcFixedFields);
  NalConfig config{.length_size = static_cast<int>(reader.number(1) & 3) + 1};
  if (codec == Codec::kH264) {
    read_parameter_sets(reader, reader.number(1) & 0x1f, config);
    read_parameter_sets(reader, reader.number(1), config);
    return config;
  }
  for (std::uint64_t arrays = reader.number(1); arrays > 0; --arrays) {
    reader.take(1);
    read_parameter_sets(reader, reader.number(2), config);
  }
  return config;
}

std::vector<std::string_view> split_nal_units(std::string_view sample, int length_size) {
  std::vector<std::string_view> units;
  for (ByteReader reader(sample); !reader.rest().empty();) {
    const std::string_view unit = reader.take(reader.number(length_size));
    if (!unit.empty()) units.push_back(unit);
  }
  return units;
}

std::vector<std::string_view> leading_nal_units(Codec codec, std::string_view stream) {
  constexpr std::string_view kStart("\0\0\1", 3);
  std::vector<std::string_view> units;
  for (std::size_t at = stream.find(kStart); at != std::string_view::npos;) {
    stream.remove_prefix(at + kStart.size());
    if (is_slice(codec, stream)) break;
    at = stream.find(kStart);
    const std::string_view unit = stream.substr(0, at);
    units.push_back(unit.substr(0, unit.find_last_not_of('\0') + 1));
  }
  return units;
}

int nal_type(Codec codec, std::string_view unit) {
  return codec == Codec::kH264 ? byte_at(unit, 0) & 0x1f : byte_at(unit, 0) >> 1 & 0x3f;
}

bool is_slice(Codec codec, std::string_view unit) {
  const int type = nal_type(codec, unit);
  return codec == Codec::kH264 ? type >= 1 && type <= 5 : type < 32;
}

}  // namespace stripecast::media
