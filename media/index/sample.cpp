#include "media/index/sample.hpp"

#include "media/bytes.hpp"

namespace stripecast::media {

void append_record(const Sample& sample, std::string& index) {
  put_number(index, sample.offset, 8);
  put_number(index, static_cast<std::uint64_t>(sample.dts), 8);
  put_number(index, static_cast<std::uint64_t>(sample.pts - sample.dts), 4);
  put_number(index, sample.duration, 4);
  put_number(index, sample.size, 4);
  put_number(index, sample.track, 1);
  put_number(index, sample.is_key ? 1 : 0, 1);
  put_number(index, 0, 2);
}

Sample parse_record(std::string_view record) {
  ByteReader reader(record);
  Sample sample;
  sample.offset = reader.number(8);
  const std::uint64_t dts = reader.number(8);
  const std::int64_t delay = static_cast<std::int32_t>(reader.number(4));
  sample.dts = static_cast<std::int64_t>(dts);
  sample.pts = static_cast<std::int64_t>(dts + static_cast<std::uint64_t>(delay));
  sample.duration = static_cast<std::uint32_t>(reader.number(4));
  sample.size = static_cast<std::uint32_t>(reader.number(4));
  sample.track = static_cast<std::uint8_t>(reader.number(1));
  sample.is_key = (reader.number(1) & 1) != 0;
  return sample;
}

}  // namespace stripecast::media
