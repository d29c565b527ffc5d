#include "storage/format/journal.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <stdexcept>
#include <type_traits>

#include "storage/format/checksum.hpp"

namespace stripecast::storage {
namespace {

static_assert(std::endian::native == std::endian::little, "the format is little-endian");

// A mark starts every record, so that those after a damaged one can be found. Format 1 has its own.
// From format 2 on, the body starts with the format, where the checksum covers it.
constexpr std::string_view kMark = "\xf5rev";
constexpr std::string_view kMarkOfFormat1 = "\xf5rec";
constexpr std::string_view kStartOfMarks = "\xf5re";
constexpr std::size_t kWindowBytes = 16 << 10;
constexpr std::size_t kHeaderBytes = kMark.size() + 2 * sizeof(std::uint64_t);

template <typename Value>
concept Scalar = std::is_integral_v<Value> || std::is_enum_v<Value>;

// The order of the fields, once for both directions.
template <typename Coder, typename Value>
void code_fields(Coder& code, Value& value) {
  using Plain = std::remove_const_t<Value>;
  if constexpr (std::is_same_v<Plain, JournalRecord>) {
    code(value.change, value.removed, value.clip, value.runs, value.is_new, value.membership);
  } else if constexpr (std::is_same_v<Plain, DiskMembership>) {
    code(value.disk, value.path, value.role);
  } else if constexpr (std::is_same_v<Plain, Manifest>) {
    code(value.id, value.revision, value.name, value.details, value.redundancy.needed,
         value.redundancy.pieces, value.blobs);
  } else {
    code(value.id, value.role, value.bytes, value.annotation);
  }
}

class Encoder {
 public:
  template <typename... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }

  std::uint32_t format = kJournalFormat;
  std::string bytes;

 private:
  template <typename Value>
  void put(const Value& value) {
    if constexpr (Scalar<Value>) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else {
      code_fields(*this, value);
    }
  }
  void put(const std::string& text) {
    put(static_cast<std::uint32_t>(text.size()));
    bytes += text;
  }
  void put(const Annotation& annotation) {
    put(format > 1 ? annotation.stored() : annotation.text());
  }
  void put(const PieceRun& run) {
    (*this)(run.blob, run.block, run.number, run.position, run.last_bytes);
    if (format == 1) return put(run.checksums.sums);
    (*this)(run.count, run.stride, run.checksums.has_long_chunks(),
            encode_checksums(run.checksums));
  }
  template <typename Value>
  void put(const std::vector<Value>& values) {
    put(static_cast<std::uint32_t>(values.size()));
    for (const Value& value : values) put(value);
  }
  template <typename Value>
  void put(const std::optional<Value>& value) {
    put(static_cast<std::uint8_t>(value.has_value()));
    if (value) put(*value);
  }
};

// Throws std::out_of_range when the bytes run out.
class Decoder {
 public:
  explicit Decoder(std::string_view bytes) : rest_(bytes) {}

  template <typename... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }

  std::string_view take(std::uint64_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_ = rest_.substr(count);
    return taken;
  }

  [[nodiscard]] std::string_view rest() const { return rest_; }

  std::uint32_t format = 1;

 private:
  template <typename Value>
  void get(Value& value) {
    if constexpr (Scalar<Value>) {
      take(sizeof value).copy(reinterpret_cast<char*>(&value), sizeof value);
    } else {
      code_fields(*this, value);
    }
  }
  void get(bool& flag) { flag = next<std::uint8_t>() != 0; }
  void get(std::string& text) { text = take(next<std::uint32_t>()); }
  void get(Annotation& annotation) {
    const std::string_view bytes = take(next<std::uint32_t>());
    annotation = format > 1 ? Annotation::from_stored(std::string(bytes)) : Annotation(bytes);
  }
  void get(PieceRun& run) {
    (*this)(run.blob, run.block, run.number, run.position, run.last_bytes);
    bool has_long_chunks = false;
    if (format > 1) (*this)(run.count, run.stride, has_long_chunks);
    if (!run.is_plausible()) throw std::out_of_range("not a run");
    const std::uint64_t length = next<std::uint32_t>();
    run.checksums = decode_checksums(
        take(format > 1 ? length : length * sizeof(std::uint64_t)), has_long_chunks,
        run.chunk_count(has_long_chunks ? kLongChunkSize : kChunkSize));
  }
  template <typename Value>
  void get(std::vector<Value>& values) {
    for (auto left = next<std::uint32_t>(); left > 0; --left) get(values.emplace_back());
  }
  template <typename Value>
  void get(std::optional<Value>& value) {
    if (next<std::uint8_t>() != 0) get(value.emplace());
  }
  template <Scalar Value>
  Value next() {
    Value value{};
    get(value);
    return value;
  }

  std::string_view rest_;
};

}  // namespace

JournalRecord record_of(Manifest clip, std::vector<PieceRun> runs) {
  for (Blob& blob : clip.blobs) {
    const auto is_its_start = [&blob](const PieceRun& run) {
      return run.blob == blob.id && run.block == 0;
    };
    if (blob.annotation.stored().size() > Annotation::kShortBytes && blob.bytes > 0 &&
        std::ranges::none_of(runs, is_its_start))
      blob.annotation = {};
  }
  return {.clip = std::move(clip), .runs = std::move(runs)};
}

std::string encode_record(const JournalRecord& record, std::uint32_t format) {
  Encoder body{format};
  if (format > 1) body(format);
  body(record);
  if (format > 1) body(record.replaces);
  Encoder header;
  header(static_cast<std::uint64_t>(body.bytes.size()), checksum(body.bytes));
  return std::string(format > 1 ? kMark : kMarkOfFormat1) + header.bytes + body.bytes;
}

std::optional<JournalRecord> decode_record(std::string_view& journal, DiskId disk) {
  try {
    Decoder frame(journal);
    const std::string_view mark = frame.take(kMark.size());
    if (mark != kMark && mark != kMarkOfFormat1) return std::nullopt;
    std::uint64_t size = 0;
    std::uint64_t expected = 0;
    frame(size, expected);
    const std::string_view body = frame.take(size);
    if (checksum(body) != expected) return std::nullopt;

    JournalRecord record;
    Decoder decode(body);
    std::uint32_t& format = decode.format;
    if (mark == kMark) decode(format);
    if (format > kJournalFormat) throw NewerFormat("a journal record", format, kJournalFormat);
    decode(record);
    if (format > 1) decode(record.replaces);
    for (PieceRun& run : record.runs) run.disk = disk;
    journal = frame.rest();
    return record;
  } catch (const std::out_of_range&) {
    return std::nullopt;
  }
}

std::optional<JournalRecord> JournalReader::at(std::uint64_t& offset) const {
  if (offset + kHeaderBytes > size_) return std::nullopt;
  std::string bytes = source_(offset, kWindowBytes);
  if (bytes.size() < kHeaderBytes || !bytes.starts_with(kStartOfMarks)) return std::nullopt;
  std::uint64_t body = 0;
  std::memcpy(&body, &bytes[kMark.size()], sizeof body);
  if (body <= size_ - offset - kHeaderBytes && kHeaderBytes + body > bytes.size())
    bytes = source_(offset, kHeaderBytes + body);
  std::string_view rest = bytes;
  auto record = decode_record(rest, disk_);
  offset += bytes.size() - rest.size();
  return record;
}

std::optional<JournalRecord> JournalReader::next(std::uint64_t& offset) const {
  while (offset + kHeaderBytes <= size_) {
    if (auto record = at(offset)) return record;
    const std::string bytes = source_(offset, kWindowBytes);
    if (bytes.size() < kHeaderBytes) break;
    offset +=
        std::min(bytes.find(kStartOfMarks, 1), std::max(bytes.size(), kHeaderBytes) - kMark.size());
  }
  return std::nullopt;
}

}  // namespace stripecast::storage
