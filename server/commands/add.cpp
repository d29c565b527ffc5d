#include <fcntl.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <boost/json.hpp>

#include "server/backup/export_record.hpp"
#include "server/clips/clip_name.hpp"
#include "server/clips/rendition_suffix.hpp"
#include "server/clips/source_files.hpp"
#include "server/clips/view_counts.hpp"
#include "server/commands/commands.hpp"
#include "server/control/library_client.hpp"
#include "server/editing/source_changes.hpp"
#include "storage/io/file.hpp"
#include "storage/writing/clip_writer.hpp"
#include "support/progress_bar.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

std::string summary_of(const NewClip& clip) {
  if (is_playlist(clip.details)) return "playlist";
  return fmt::format(
      "{}, {}", print_clock_time(media::to_seconds(duration_in(clip.details))),
      print_size(boost::json::parse(clip.details).at("bytes").to_number<std::uint64_t>()));
}

void restore_view_counts(const AddOptions& options) {
  for (const std::filesystem::path& source : options.sources) {
    if (std::error_code ignored;
        !std::filesystem::is_regular_file(source / kViewCountsFile, ignored))
      continue;
    const storage::File file(source / kViewCountsFile, O_RDONLY);
    ViewCountFile(options.library).raise_to(parse_view_counts(file.read(0, file.size())));
  }
}

bool names_folder(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored);
}

bool joins_by_name(const AddOptions& options) {
  return options.join && names_folder(options.sources.front());
}

class Adder {
 public:
  explicit Adder(const AddOptions& options)
      : options_(options),
        client_(connect_to_library(options.library)),
        catalog_(client_->catalog()) {
    client_->refresh();
  }

  // Returns whether the library now holds the file, or throws.
  bool add(const SourceFile& file) {
    if (!file.problem.empty()) throw std::runtime_error(file.problem);
    if (file.is_system_folder) {
      spdlog::info("{} is left out: the system keeps deleted files or previews in it",
                   to_clip_name(file.path.native()));
      return false;
    }
    if (file.path.extension() == kRecordExtension) {
      restore(read_record_at(file.path), file.name);
      return true;
    }
    if (file.may_not_be_media && !media::is_media(file.path)) {
      others_.insert(file.path);
      return false;
    }
    media::Sidecars sidecars = sidecars_of(file);
    sidecar_files_.insert(sidecars.files.begin(), sidecars.files.end());
    check_new_clip_name(file.name);
    SourceFingerprints source = fingerprints(file.path, sidecars);
    for (const std::filesystem::path& other :
         joins_by_name(options_) ? file.other_encodings : std::vector<std::filesystem::path>())
      source.video += "+" + fingerprint(other);
    if (is_kept_under_new_name(file.name, source)) return true;
    const auto same = find_same(file.name, [&](const storage::Manifest& clip) {
      return source_of(clip.details).video == source.video &&
             (!options_.keeps_original || clip.find_blob(kOriginalRole) != nullptr);
    });
    if (same) {
      bring_up_to_date(*same, sidecars, source);
    } else {
      ingest(file, std::move(sidecars), source);
    }
    return true;
  }

  // Those in a folder that are no videos, and belong to none.
  void name_other_files() const {
    constexpr std::size_t kMaxNamed = 20;
    std::vector<std::filesystem::path> left;
    std::ranges::set_difference(others_, sidecar_files_, std::back_inserter(left));
    for (const std::filesystem::path& file :
         std::span(left).first(std::min(kMaxNamed, left.size())))
      spdlog::info("{} is left out: it is no video, and belongs to none",
                   to_clip_name(file.native()));
    if (left.size() > kMaxNamed) spdlog::info("so are {} more files", left.size() - kMaxNamed);
  }

 private:
  // Those of X_720p.mp4 are usually named for X.
  media::Sidecars sidecars_of(const SourceFile& file) {
    media::Sidecars own = sidecar_finder_.of(file.path);
    const auto suffix = split_rendition_suffix(file.path.stem().native());
    if (!joins_by_name(options_) || !suffix || !own.files.empty()) return own;
    return sidecar_finder_.of(file.path.parent_path() /
                              (suffix->clip + file.path.extension().native()));
  }

  // A file whose clip has been renamed is not added again.
  bool is_kept_under_new_name(const std::string& name, const SourceFingerprints& source) {
    if (!options_.skip_existing || catalog_.find(name)) return false;
    const auto id = catalog_.find_by_former_name(name);
    const auto clip = id ? catalog_.bare_manifest(*id) : std::nullopt;
    if (!clip || source_of(clip->details).video != source.video) return false;
    fmt::print("kept {}\n", clip->name);
    return true;
  }

  // The clip of that name, if it is to be kept. A name that is taken is refused early to spare the
  // user a long wait; the library's own check is the one that counts.
  std::optional<storage::Manifest> find_same(
      const std::string& name, const std::function<bool(const storage::Manifest&)>& is_the_same) {
    const auto existing = catalog_.find(name);
    if (existing && options_.skip_existing) {
      if (auto clip = catalog_.bare_manifest(*existing); clip && is_the_same(*clip)) return clip;
    }
    if (existing && !options_.replace) throw storage::NameTaken(name);
    return std::nullopt;
  }

  // For a clip whose video is unchanged.
  void bring_up_to_date(const storage::Manifest& clip, const media::Sidecars& sidecars,
                        const SourceFingerprints& source) {
    const SourceFingerprints before = source_of(clip.details);
    std::vector<std::string> notes;
    ClipEdit edit = edit_for_sidecars(sidecars, before, source, notes);
    if (!options_.replace && before.sidecars && edit.changes_contents())
      notes.emplace_back("the files beside it have changed; --replace takes them in");
    for (const std::string& note : notes) spdlog::info("{}: {}", clip.name, to_clip_name(note));
    edit.renditions = options_.renditions;
    edit.needs_compatible_rendition = options_.compatibility == media::Compatibility::kAlways;
    const bool is_updated =
        options_.replace && edit.changes_contents() &&
        store_edit(options_.library, *client_, client_->manifest(clip.name), edit);
    fmt::print("{} {}\n", is_updated ? "updated" : "kept", clip.name);
    std::fflush(stdout);
  }

  void restore(const ExportRecord& record, const std::string& name) {
    check_clip_name(name);
    if (find_same(name, [&](const storage::Manifest& clip) {
          return without_lasting(clip.details) == without_lasting(read_details(record));
        }))
      return fmt::print("kept {}\n", name);
    NewClip clip = read_exported_clip(record);
    clip.name = name;
    store(std::move(clip));
  }

  void ingest(const SourceFile& file, media::Sidecars sidecars, const SourceFingerprints& source) {
    ProgressBar bar;
    const media::IngestedClip ingested = media::ingest(
        file.path,
        {.scratch_folder = options_.library,
         .sidecars = std::move(sidecars),
         .other_encodings = file.other_encodings,
         .ladder = options_.renditions,
         .compatibility = options_.compatibility,
         .may_convert = !options_.no_convert,
         .salvage = options_.salvage,
         .progress = [&](auto stage, double done) { bar.show(stage, file.name, done); }});

    bar.clear();
    NewClip clip = to_stored_form(ingested, file.name, source);
    if (options_.keeps_original) add_original(clip, file.path);
    store(std::move(clip), ingested.notes);
  }

  void store(NewClip clip, std::span<const std::string> notes = {}) {
    ProgressBar bar;
    clip.replaces = options_.replace;
    std::uint64_t total = 0;
    std::uint64_t done = 0;
    for (NewBlob& blob : clip.blobs) {
      total += blob.bytes;
      blob.read_next = [&, read = std::move(blob.read_next)](std::span<std::byte> bytes) {
        read(bytes);
        done += bytes.size();
        bar.show("striping", clip.name, static_cast<double>(done) / static_cast<double>(total));
      };
    }
    client_->add(clip);
    bar.clear();

    for (const std::string& note : notes) spdlog::info("{}: {}", clip.name, to_clip_name(note));
    fmt::print("added {} ({})\n", clip.name, summary_of(clip));
    std::fflush(stdout);
  }

  const AddOptions& options_;
  std::unique_ptr<LibraryClient> client_;
  storage::Catalog catalog_;
  media::SidecarFinder sidecar_finder_;
  std::set<std::filesystem::path> others_;
  std::set<std::filesystem::path> sidecar_files_;
};

// An exported clip is added by its record, under its own name, and not file by file.
void gather_exported_clips(std::vector<SourceFile>& files) {
  std::set<std::filesystem::path> theirs;
  for (SourceFile& file : files) {
    if (file.path.extension() != kRecordExtension) continue;
    try {
      const ExportRecord record = read_record_at(file.path);
      file.name = record.name;
      for (const ExportedBlob& blob : record.blobs) theirs.insert(record.path_of(blob));
    } catch (const std::runtime_error& error) {
      file.problem = error.what();
    }
  }
  std::erase_if(files, [&theirs](const SourceFile& file) { return theirs.contains(file.path); });
}

// With a folder, --name is the folder's name in the library.
void apply_name(const AddOptions& options, bool is_folder, std::vector<SourceFile>& files) {
  if (options.sources.size() > 1 && (!options.join || is_folder))
    throw UsageError("--name needs a single file or folder");
  check_clip_name(*options.name);

  for (SourceFile& file : files) {
    file.name = is_folder ? *options.name + "/" + file.name : *options.name;
  }
}

}  // namespace

bool add_clips(const AddOptions& options) {
  const bool joins_all = options.join && !joins_by_name(options);
  if (options.join && std::ranges::count(options.sources, joins_all, names_folder) > 0)
    throw UsageError("--join needs either files or folders, not both");
  std::vector<SourceFile> files = find_sources(
      std::span(options.sources).first(joins_all ? 1 : options.sources.size()), options.library);
  gather_exported_clips(files);
  if (joins_all)
    files.front().other_encodings.assign(options.sources.begin() + 1, options.sources.end());
  if (joins_by_name(options)) group_encodings(files);
  if (options.name) apply_name(options, names_folder(options.sources.front()), files);

  Adder adder(options);
  std::size_t held = 0;
  std::size_t failed = 0;
  for (const SourceFile& file : files) {
    try {
      if (adder.add(file)) ++held;
    } catch (const std::runtime_error& error) {
      spdlog::error("cannot add {}: {}", to_clip_name(file.path.native()), error.what());
      ++failed;
    }
  }
  if (held + failed == 0) {
    throw std::runtime_error("there are no videos in " + options.sources.front().string());
  }
  adder.name_other_files();
  restore_view_counts(options);
  if (failed > 0 && held + failed > 1) {
    spdlog::error("{} of {} files could not be added", failed, held + failed);
  }
  return failed == 0;
}

}  // namespace stripecast::server
