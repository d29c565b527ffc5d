#include "media/index/sample.hpp"

#include <boost/endian/conversion.hpp>

#include "support/bytes.hpp"

namespace stripecast::media {

namespace {

// Every sample that is sent passes here, and a ByteReader would show in the profile.
template <typename Number>
Number big_endian(std::string_view record, std::size_t offset) {
  if (record.size() < offset + sizeof(Number)) return 0;
  return boost::endian::endian_load<Number, sizeof(Number), boost::endian::order::big>(
      reinterpret_cast<const unsigned char*>(&record[offset]));
}

}  // namespace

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
  const auto dts = big_endian<std::uint64_t>(record, 8);
  const std::int64_t delay = big_endian<std::int32_t>(record, 16);
  return {.offset = big_endian<std::uint64_t>(record, 0),
          .size = big_endian<std::uint32_t>(record, 24),
          .dts = static_cast<std::int64_t>(dts),
          .pts = static_cast<std::int64_t>(dts + static_cast<std::uint64_t>(delay)),
          .duration = big_endian<std::uint32_t>(record, 20),
          .track = byte_at(record, 28),
          .is_key = (byte_at(record, 29) & 1) != 0};
}

}  // namespace stripecast::media
