#include "server/uploads/resumable_upload.hpp"

#include <fcntl.h>

#include <boost/json.hpp>

#include "server/clips/clip_name.hpp"
#include "server/net/limits.hpp"
#include "storage/io/file.hpp"
#include "storage/io/ownership.hpp"
#include "support/error.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;
namespace json = boost::json;

// The conversion is confined to this one, so it cannot touch the records beside it.
constexpr const char* kFilesFolder = "files";
constexpr const char* kTermsFile = "terms.json";
constexpr const char* kOutcomeFile = "outcome.json";

void write_record(const fs::path& path, const json::value& record) {
  const storage::File draft(path.native() + ".new", O_WRONLY | O_CREAT | O_TRUNC);
  draft.write(0, json::serialize(record));
  draft.sync();
  fs::rename(draft.path(), path);
}

json::value read_record(const fs::path& path) {
  const storage::File file(path, O_RDONLY);
  return json::parse(file.read(0, file.size()));
}

void check_file_name(const std::string& name, std::ptrdiff_t max_folders) {
  constexpr std::size_t kMaxBytes = 255;
  check_clip_name(name);
  if (name.size() > kMaxBytes || std::ranges::count(name, '/') > max_folders)
    throw InputError("\"" + name + "\" cannot be the name of that file");
}

}  // namespace

ResumableUpload::ResumableUpload(fs::path folder, Terms terms)
    : folder_(std::move(folder)), terms_(std::move(terms)) {
  check_file_name(terms_.file_name, 0);
  fs::create_directories(folder_ / kFilesFolder);
  for (const fs::path& made : {folder_, folder_ / kFilesFolder})
    storage::Ownership::of_library(folder_.parent_path()).apply(made);
  storage::File(video(), O_WRONLY | O_CREAT | O_EXCL).sync();
  write_record(folder_ / kTermsFile, {{"name", terms_.name},
                                      {"file_name", terms_.file_name},
                                      {"bytes", terms_.bytes},
                                      {"replaces", terms_.replaces},
                                      {"key", terms_.key_name}});
}

ResumableUpload::ResumableUpload(fs::path folder) : folder_(std::move(folder)) {
  const json::value terms = read_record(folder_ / kTermsFile);
  terms_ = {json::value_to<std::string>(terms.at("name")),
            json::value_to<std::string>(terms.at("file_name")),
            terms.at("bytes").to_number<std::uint64_t>(), terms.at("replaces").as_bool(),
            json::value_to<std::string>(terms.at("key"))};
  const bool has_ended = fs::exists(folder_ / kOutcomeFile);
  state_.received = has_ended ? terms_.bytes : fs::file_size(video());
  state_.changed = std::chrono::file_clock::to_sys(
      fs::last_write_time(has_ended ? folder_ / kOutcomeFile : video()));
  if (!has_ended) return;
  const json::value outcome = read_record(folder_ / kOutcomeFile);
  state_.outcome = {json::value_to<std::string>(outcome.at("name")),
                    json::value_to<std::vector<std::string>>(outcome.at("notes")),
                    json::value_to<std::string>(outcome.at("error")),
                    storage::ClipId{outcome.at("clip").to_number<std::int64_t>()}};
}

fs::path ResumableUpload::video() const { return folder_ / kFilesFolder / terms_.file_name; }
std::uint64_t ResumableUpload::received() const { return state().received; }
std::optional<ResumableUpload::Outcome> ResumableUpload::outcome() const { return state().outcome; }
std::chrono::system_clock::time_point ResumableUpload::expiry() const {
  return state().changed + kMaxUploadPause;
}

bool ResumableUpload::append(std::uint64_t offset, std::string_view bytes) {
  const std::scoped_lock lock(files_mutex_);
  if (offset != received()) return false;
  if (bytes.empty()) return true;
  storage::File(video(), O_WRONLY).write(offset, bytes);
  set_state({offset + bytes.size()});
  return true;
}

void ResumableUpload::add_sidecar(const std::string& name, std::string_view bytes) {
  constexpr std::ptrdiff_t kMaxFolders = 2;  // As in "Subs/film/English.srt".
  check_file_name(name, kMaxFolders);
  const std::scoped_lock lock(files_mutex_);
  if (received() == terms_.bytes)
    throw InputError("a sidecar must come before the video's last byte");
  if (name == terms_.file_name) throw InputError("a sidecar needs another name than the video's");
  if (std::cmp_greater(std::distance(fs::recursive_directory_iterator(folder_ / kFilesFolder), {}),
                       kMaxUploadSidecars))
    throw InputError("an upload can have at most " + std::to_string(kMaxUploadSidecars) +
                     " sidecars");
  const fs::path path = folder_ / kFilesFolder / name;
  fs::create_directories(path.parent_path());
  storage::File(path, O_WRONLY | O_CREAT | O_TRUNC).write(0, bytes);
}

void ResumableUpload::finish(Outcome outcome) {
  const std::scoped_lock lock(files_mutex_);
  set_state({terms_.bytes, outcome});
  if (!fs::exists(folder_)) return;
  write_record(folder_ / kOutcomeFile,
               {{"name", outcome.name},
                {"notes", json::array(outcome.notes.begin(), outcome.notes.end())},
                {"error", outcome.error},
                {"clip", static_cast<std::int64_t>(outcome.clip)}});
  fs::remove_all(folder_ / kFilesFolder);
}

void ResumableUpload::remove() {
  const std::scoped_lock lock(files_mutex_);
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

ResumableUpload::State ResumableUpload::state() const {
  const std::scoped_lock lock(state_mutex_);
  return state_;
}

void ResumableUpload::set_state(State state) {
  const std::scoped_lock lock(state_mutex_);
  state_ = std::move(state);
}

}  // namespace stripecast::server
