#include "storage/format/journal.hpp"

#include <array>

#include "storage/format/checksum.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace stripecast::storage;

// The input is both damage before a record and that record's body, which gets its right checksum.
void fuzz(std::string_view input) try {
  const std::array<std::uint64_t, 2> header{input.size(), checksum(input)};
  std::string bytes(input);
  bytes.append(input.size() % 2 == 0 ? "\xf5rec" : "\xf5rev")
      .append(reinterpret_cast<const char*>(header.data()), sizeof header)
      .append(input);
  const JournalReader reader(DiskId{}, bytes.size(),
                             [&bytes](std::uint64_t offset, std::size_t maximum) {
                               return bytes.substr(offset, maximum);
                             });
  for (std::uint64_t offset = 0; const auto record = reader.next(offset);) {
    const std::string again = encode_record(*record);
    std::string_view rest = again;
    require(decode_record(rest, DiskId{}) == record);
  }
} catch (const NewerFormat&) {
  return;
}
