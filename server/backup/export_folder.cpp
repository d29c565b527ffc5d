#include "server/backup/export_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <list>
#include <numeric>

#include "server/backup/export_names.hpp"
#include "server/backup/output_file.hpp"
#include "server/backup/running_checksum.hpp"
#include "storage/format/checksum.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

fs::path made(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error)
    storage::throw_system_error("cannot make the folder " + folder.string(), error.value());
  return folder;
}

bool is_unchanged(const fs::path& file, const ExportedBlob& blob) {
  return fs::is_regular_file(fs::symlink_status(file)) &&
         fs::file_size(file) == blob.file_bytes() && modification_time(file) == blob.modified;
}

bool is_whole(const ExportRecord& record) {
  return std::ranges::all_of(record.blobs, [&record](const ExportedBlob& blob) {
    return blob.file.empty() || is_unchanged(record.path_of(blob), blob);
  });
}

// The record comes last, so that a removal which is cut short can go on.
std::vector<fs::path> files_of(const ExportRecord& record) {
  std::vector<fs::path> files;
  for (const ExportedBlob& blob : record.blobs) {
    if (!blob.file.empty()) files.push_back(record.path_of(blob));
  }
  files.push_back(record.path);
  return files;
}

// Goes around anything that is not a folder, above all a link to somewhere else.
fs::path make_subfolder(fs::path folder, const fs::path& relative) {
  for (const fs::path& part : relative) {
    fs::path next = folder / part;
    for (int number = 2;
         fs::exists(fs::symlink_status(next)) && !fs::is_directory(fs::symlink_status(next));
         ++number)
      next = folder / fmt::format("{} ({})", part.native(), number);
    if (fs::create_directory(next)) storage::sync_folder(folder);
    folder = std::move(next);
  }
  return folder;
}

std::uint64_t state_of(const storage::Manifest& clip) {
  std::string all = fmt::format("{} {}", static_cast<std::int64_t>(clip.id), clip.details);
  for (const storage::Blob& blob : clip.blobs)
    all += fmt::format(" {}", static_cast<std::int64_t>(blob.id));
  return storage::checksum(all);
}

ExportedBlob to_exported(const storage::Manifest& clip, const storage::Blob& blob) {
  const Mp4File file(clip, blob);
  return {.id = blob.id,
          .role = blob.role,
          .bytes = blob.bytes,
          .head = file.head != nullptr ? file.head->id : storage::BlobId{},
          .head_bytes = file.head_bytes(),
          .replaced_bytes = file.replaced_bytes};
}

// With VLC's way of saying which part to play.
std::string m3u_entry(const PlayedMember& member, const fs::path& file) {
  const std::string title = parse_description(member.clip.details).title;
  std::string text = fmt::format("#EXTINF:{:.0f},{}\n", media::to_seconds(member.length),
                                 title.empty() ? member.clip.name : title);
  for (const auto& [option, time] :
       {std::pair("start", member.excerpt.start), {"stop", member.excerpt.end}}) {
    if (time) text += fmt::format("#EXTVLCOPT:{}-time={:.3f}\n", option, media::to_seconds(*time));
  }
  return text + fmt::format("{}{}\n", file.native().starts_with("../") ? "" : "./", file.native());
}

}  // namespace

ExportFolder::ExportFolder(const fs::path& folder, LibraryClient& client)
    : folder_(made(folder)),
      client_(client),
      lock_(folder_ / ".stripecast-lock", O_RDWR | O_CREAT | O_NOFOLLOW) {
  if (!lock_.try_lock(storage::LockMode::kExclusive))
    throw std::runtime_error("another export is writing to " + folder.string());
  read_records();
}

void ExportFolder::read_records() {
  for (const fs::directory_entry& entry :
       fs::recursive_directory_iterator(folder_, fs::directory_options::skip_permission_denied)) {
    const fs::path& path = entry.path();
    if (entry.is_symlink() || !entry.is_regular_file()) continue;
    if (path.filename().native().starts_with(OutputFile::kDraftPrefix)) fs::remove(path);
    if (path.extension() != kRecordExtension) continue;
    try {
      ExportRecord record = read_record_at(path);
      // Such as one in a NAS's snapshot, or in a copy that somebody made.
      const fs::path relative = path.lexically_relative(folder_);
      const fs::path stem = stem_for(record.name);
      if (std::distance(relative.begin(), relative.end()) !=
          std::distance(stem.begin(), stem.end()))
        continue;
      names_by_id_.emplace(record.id, record.name);
      records_.emplace(record.name, record);
    } catch (const std::runtime_error& error) {
      spdlog::warn("{} is left alone: {}", path.string(), error.what());
    }
  }
}

ExportFolder::Outcome ExportFolder::update(const storage::Manifest& clip,
                                           const Progress& progress) {
  const auto read_file = [&](const storage::Blob& blob, const LibraryClient::Sink& sink) {
    client_.read_file(clip.id, {clip, blob}, sink);
  };
  return update(clip, read_file, progress);
}

ExportFolder::Outcome ExportFolder::update_playlist(storage::Manifest playlist,
                                                    std::span<const PlayedMember> members) {
  const fs::path place = make_subfolder(folder_, stem_for(playlist.name).parent_path());
  std::string m3u = "#EXTM3U\n";
  for (const PlayedMember& member : members) {
    if (const auto record = records_.find(member.clip.name); record != records_.end())
      m3u += m3u_entry(
          member, record->second.path_of(record->second.blobs.at(0)).lexically_relative(place));
  }
  playlist.blobs = {{static_cast<storage::BlobId>(storage::checksum(m3u)), kM3uRole, m3u.size()}};
  return update(
      playlist,
      [&m3u](const storage::Blob& /*only*/, const LibraryClient::Sink& sink) { sink(m3u); },
      [](double /*done*/) {});
}

void ExportFolder::update_view_counts(const ViewCounts& counts) const {
  const fs::path path = folder_ / kViewCountsFile;
  const std::string text = print_view_counts(counts);
  if (text.empty() || (fs::is_regular_file(fs::symlink_status(path)) &&
                       storage::File(path, O_RDONLY).read(0, text.size() + 1) == text))
    return;
  OutputFile output(path);
  output.write(text);
  output.finish();
}

ExportFolder::Outcome ExportFolder::update(const storage::Manifest& clip,
                                           const FileReader& read_file, const Progress& progress) {
  if (const auto old = records_.find(clip.name);
      old != records_.end() && old->second.state == state_of(clip) && is_whole(old->second))
    return Outcome::kKept;

  const storage::Blob* const poster = clip.find_blob(kPosterRole);
  const std::vector<std::string> endings =
      endings_for(clip, poster != nullptr ? client_.read_whole(clip.id, {poster->id}) : "");
  ExportRecord record{place_for(clip.name, endings), clip.name, clip.id, state_of(clip)};
  const auto total = static_cast<double>(std::transform_reduce(clip.blobs.begin(), clip.blobs.end(),
                                                               std::uint64_t{1}, std::plus(),
                                                               std::mem_fn(&storage::Blob::bytes)));
  std::uint64_t done = 0;
  std::vector<std::string> held;
  std::list<OutputFile> outputs;
  std::map<fs::path, fs::path> moves;
  for (auto ending = endings.begin(); const storage::Blob& blob : clip.blobs) {
    ExportedBlob& exported = record.blobs.emplace_back(to_exported(clip, blob));
    if (const std::string& own = *ending++; !own.empty())
      exported.file = record.path.stem().native() + own;
    const std::uint64_t held_bytes = exported.file.empty() ? blob.bytes : exported.replaced_bytes;
    held.push_back(held_bytes > 0 ? client_.read_whole(clip.id, {blob.id, 0, held_bytes}) : "");
    if (exported.file.empty()) continue;
    if (const auto copy = find_copy(record, exported)) {
      exported.checksum = copy->second.checksum;
      exported.modified = copy->second.modified;
      moves[copy->first] = record.path_of(exported);
    } else {
      OutputFile& output = outputs.emplace_back(record.path_of(exported));
      RunningChecksum sum;
      read_file(blob, [&](std::string_view bytes) {
        output.write(bytes);
        sum.add(bytes);
        progress(static_cast<double>(done += bytes.size()) / total);
      });
      exported.checksum = sum.value();
      exported.modified = modification_time(output.seal());
    }
  }
  // The record goes first, since a later run would not touch files that none names.
  outputs.emplace_front(record.path).write(print_record(record, clip, held));
  for (OutputFile& output : outputs) output.finish();
  for (const auto& [from, to] : moves) fs::rename(from, to);
  storage::sync_folder(record.path.parent_path());

  remove_leftovers(std::move(record));
  return Outcome::kExported;
}

void ExportFolder::remove_leftovers(ExportRecord record) {
  const std::string name = record.name;
  const storage::ClipId id = record.id;
  const auto old = records_.find(name);
  const std::vector<fs::path> kept = files_of(record);
  for (const fs::path& file :
       old != records_.end() ? files_of(old->second) : std::vector<fs::path>()) {
    if (std::ranges::count(kept, file) == 0) fs::remove(file);
  }
  records_.insert_or_assign(name, std::move(record));
  if (const auto earlier = names_by_id_.find(id);
      earlier != names_by_id_.end() && earlier->second != name &&
      records_.contains(earlier->second) && records_.at(earlier->second).id == id)
    remove(earlier->second);
}

std::vector<std::string> ExportFolder::names() const {
  std::vector<std::string> names;
  names.reserve(records_.size());
  for (const auto& [name, record] : records_) names.push_back(name);
  return names;
}

void ExportFolder::remove(const std::string& name) {
  const ExportRecord record = std::move(records_.extract(name).mapped());
  for (const fs::path& file : files_of(record)) fs::remove(file);
  for (fs::path folder = record.path.parent_path();
       !fs::equivalent(folder, folder_) && fs::is_empty(folder); folder = folder.parent_path())
    fs::remove(folder);
}

fs::path ExportFolder::place_for(const std::string& name,
                                 std::span<const std::string> endings) const {
  const fs::path relative = stem_for(name);
  const fs::path folder = make_subfolder(folder_, relative.parent_path());
  const auto old = records_.find(name);
  const std::vector<fs::path> own =
      old != records_.end() ? files_of(old->second) : std::vector<fs::path>();
  for (int number = 1;; ++number) {
    const std::string stem =
        relative.filename().native() + (number > 1 ? fmt::format(" ({})", number) : "");
    const auto is_free = [&](std::string_view ending) {
      const fs::path file = folder / fmt::format("{}{}", stem, ending);
      return ending.empty() || !fs::exists(fs::symlink_status(file)) ||
             std::ranges::count(own, file) > 0;
    };
    if (is_free(kRecordExtension) && std::ranges::all_of(endings, is_free))
      return folder / fmt::format("{}{}", stem, kRecordExtension);
  }
}

std::optional<std::pair<fs::path, ExportedBlob>> ExportFolder::find_copy(
    const ExportRecord& record, const ExportedBlob& blob) const {
  const auto name = names_by_id_.find(record.id);
  const auto found = name != names_by_id_.end() ? records_.find(name->second) : records_.end();
  if (found == records_.end()) return std::nullopt;
  const ExportRecord& earlier = found->second;
  const auto copy = std::ranges::find(earlier.blobs, blob.id, &ExportedBlob::id);
  if (copy == earlier.blobs.end() || copy->head != blob.head ||
      !is_unchanged(earlier.path_of(*copy), *copy))
    return std::nullopt;
  // Under the same name, another of the clip's files may take its place before it has moved.
  if (earlier.path == record.path && copy->file != blob.file) return std::nullopt;
  return std::pair(earlier.path_of(*copy), *copy);
}

}  // namespace stripecast::server
