#include "server/backup/export_record.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "server/backup/running_checksum.hpp"
#include "server/clips/lasting_details.hpp"
#include "server/control/reports.hpp"
#include "storage/io/file.hpp"
#include "support/bytes.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;
namespace json = boost::json;

constexpr std::string_view kRecordMark = "stripecast export ";
constexpr int kRecordFormat = 1;

std::string section_of(std::string_view bytes) {
  return fmt::format("{} {}\n{}\n", bytes.size(), storage::checksum(bytes), bytes);
}

class SectionReader {
 public:
  explicit SectionReader(const fs::path& path) : file_(path, O_RDONLY | O_NONBLOCK) {
    const std::string first = line();
    const auto format = first.starts_with(kRecordMark)
                            ? parse_number<int>(first.substr(kRecordMark.size()))
                            : std::nullopt;
    if (!format) throw InputError("it is no record of an exported clip");
    if (*format > kRecordFormat) throw InputError("a newer stripecast has exported it");
  }

  std::string next() {
    const std::string head = line();
    const std::uint64_t size = parse_number<std::uint64_t>(split_once(head, ' ').first).value_or(0);
    std::string bytes = file_.read(offset_, std::min(size, file_.size()));
    offset_ += bytes.size() + 1;
    if (parse_number<std::uint64_t>(split_once(head, ' ').second) != storage::checksum(bytes))
      throw InputError(
          "it is damaged; without it, the files beside it can be added as ordinary ones");
    return bytes;
  }

 private:
  std::string line() {
    constexpr std::size_t kMaxLine = 64;
    std::string text(split_once(file_.read(offset_, kMaxLine), '\n').first);
    offset_ += text.size() + 1;
    return text;
  }

  storage::File file_;
  std::uint64_t offset_ = 0;
};

[[noreturn]] void refuse_changed(const ExportedBlob& blob) {
  throw InputError(
      fmt::format("{} has changed since it was exported; without this record, the files can be "
                  "added as ordinary ones",
                  blob.file));
}

// Gives the `replaced` bytes, and then the file's from after its head.
std::function<void(std::span<std::byte>)> verifying_reader(const fs::path& path,
                                                           const ExportedBlob& blob,
                                                           std::string replaced) {
  const auto file = std::make_shared<storage::File>(path, O_RDONLY | O_NONBLOCK | O_NOFOLLOW);
  if (file->size() != blob.file_bytes() || replaced.size() != blob.replaced_bytes)
    refuse_changed(blob);
  const auto sum = std::make_shared<RunningChecksum>();
  sum->add(file->read(0, blob.head_bytes));
  return [file, blob, sum, replaced = std::move(replaced), done = std::size_t{0},
          offset = blob.head_bytes](std::span<std::byte> bytes) mutable {
    const std::size_t copied =
        replaced.copy(reinterpret_cast<char*>(bytes.data()), bytes.size(), done);
    done += copied;
    bytes = bytes.subspan(copied);
    const std::string read = file->read(offset, bytes.size());
    sum->add(read);
    offset += bytes.size();
    if (read.size() < bytes.size() ||
        (offset == blob.file_bytes() && sum->value() != blob.checksum))
      refuse_changed(blob);
    std::ranges::copy(std::as_bytes(std::span(read)), bytes.begin());
  };
}

}  // namespace

std::int64_t modification_time(const fs::path& file) {
  return std::chrono::nanoseconds(
             std::chrono::file_clock::to_sys(fs::last_write_time(file)).time_since_epoch())
      .count();
}

std::string print_record(const ExportRecord& record, const storage::Manifest& clip,
                         std::span<const std::string> held) {
  json::array blobs;
  for (const ExportedBlob& blob : record.blobs) {
    blobs.push_back({{"id", static_cast<std::int64_t>(blob.id)},
                     {"role", blob.role},
                     {"bytes", blob.bytes},
                     {"file", blob.file},
                     {"checksum", blob.checksum},
                     {"modified", blob.modified},
                     {"head", static_cast<std::int64_t>(blob.head)},
                     {"head_bytes", blob.head_bytes},
                     {"replaced_bytes", blob.replaced_bytes}});
  }
  const json::object summary{{"name", record.name},
                             {"id", static_cast<std::int64_t>(record.id)},
                             {"state", record.state},
                             {"blobs", std::move(blobs)}};
  std::string text = fmt::format("{}{}\n", kRecordMark, kRecordFormat) +
                     section_of(json::serialize(summary)) +
                     section_of(with_lasting(clip.details, read_lasting(clip)));
  for (const storage::Blob& blob : clip.blobs) text += section_of(blob.annotation.text());
  for (const std::string& bytes : held) text += section_of(bytes);
  return text;
}

ExportRecord read_record_at(const fs::path& path) try {
  const json::value summary = json::parse(SectionReader(path).next());
  ExportRecord record{path, text_at(summary, "name"),
                      storage::ClipId{summary.at("id").to_number<std::int64_t>()},
                      summary.at("state").to_number<std::uint64_t>()};
  for (const json::value& blob : summary.at("blobs").as_array()) {
    record.blobs.push_back({storage::BlobId{blob.at("id").to_number<std::int64_t>()},
                            text_at(blob, "role"), blob.at("bytes").to_number<std::uint64_t>(),
                            text_at(blob, "file"), blob.at("checksum").to_number<std::uint64_t>(),
                            blob.at("modified").to_number<std::int64_t>(),
                            storage::BlobId{blob.at("head").to_number<std::int64_t>()},
                            blob.at("head_bytes").to_number<std::uint64_t>(),
                            blob.at("replaced_bytes").to_number<std::uint64_t>()});
    if (record.blobs.back().file.find('/') != std::string::npos)
      throw InputError("it names a file in another folder");
  }
  return record;
} catch (const std::logic_error&) {
  throw InputError("it is no record of an exported clip");
}

std::string read_details(const ExportRecord& record) {
  SectionReader sections(record.path);
  sections.next();
  return sections.next();
}

NewClip read_exported_clip(const ExportRecord& record) {
  SectionReader sections(record.path);
  sections.next();
  NewClip clip{.name = record.name, .details = sections.next()};
  for (const ExportedBlob& blob : record.blobs)
    clip.blobs.push_back({blob.role, sections.next(), blob.bytes});
  for (auto each = clip.blobs.begin(); const ExportedBlob& blob : record.blobs) {
    if (blob.file.empty()) {
      *each = blob_of(each->role, each->annotation, sections.next());
    } else if (blob.role != kM3uRole) {
      each->read_next = verifying_reader(record.path_of(blob), blob, sections.next());
    }
    ++each;
  }
  std::erase_if(clip.blobs, [](const NewBlob& blob) { return blob.role == kM3uRole; });
  return clip;
}

}  // namespace stripecast::server
