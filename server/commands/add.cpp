#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "server/clips/clip_name.hpp"
#include "server/clips/source_files.hpp"
#include "server/commands/commands.hpp"
#include "server/control/library_client.hpp"
#include "storage/writing/clip_writer.hpp"
#include "support/progress_bar.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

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
    if (file.may_not_be_media && !media::is_media(file.path)) return false;
    check_clip_name(file.name);
    // Asked here to spare the user a long wait; the library's own check is the one that counts.
    if (const auto existing = catalog_.find(file.name)) {
      if (options_.skip_existing && is_source_of(file, *existing)) {
        fmt::print("kept {}\n", file.name);
        return true;
      }
      if (!options_.replace) throw storage::NameTaken(file.name);
    }
    store(file);
    return true;
  }

 private:
  bool is_source_of(const SourceFile& file, storage::ClipId clip) {
    const boost::json::object details =
        describe_clip({file.name, catalog_.manifest(clip).value().details});
    return details.at("source_fingerprint").as_string() == fingerprint(file.path);
  }

  void store(const SourceFile& file) {
    ProgressBar bar;
    const media::IngestedClip ingested = media::ingest(
        file.path,
        {.scratch_folder = options_.library,
         .sidecars = sidecars_.of(file.path),
         .other_encodings = {options_.sources.begin() + 1,
                             options_.join ? options_.sources.end() : options_.sources.begin() + 1},
         .ladder = options_.renditions,
         .wants_compatible = options_.compatible,
         .may_convert = !options_.no_convert,
         .salvage = options_.salvage,
         .progress = [&](auto stage, double done) { bar.show(stage, file.name, done); }});

    NewClip clip = to_stored_form(ingested, file.name, fingerprint(file.path));
    clip.replaces = options_.replace;
    std::uint64_t total = 0;
    std::uint64_t done = 0;
    for (NewBlob& blob : clip.blobs) {
      total += blob.bytes;
      blob.read_next = [&, read = std::move(blob.read_next)](std::span<std::byte> bytes) {
        read(bytes);
        done += bytes.size();
        bar.show("striping", file.name, static_cast<double>(done) / static_cast<double>(total));
      };
    }
    client_->add(clip);
    bar.clear();

    for (const std::string& note : ingested.notes) spdlog::info("{}: {}", file.name, note);
    const media::IngestedRendition& main = ingested.renditions.front();
    fmt::print("added {} ({}, {})\n", file.name,
               print_clock_time(media::to_seconds(main.outline.duration)),
               print_size(main.mp4.size()));
    std::fflush(stdout);
  }

  const AddOptions& options_;
  std::unique_ptr<LibraryClient> client_;
  storage::Catalog catalog_;
  media::SidecarFinder sidecars_;
};

// With a folder, --name is the folder's name in the library.
void apply_name(const AddOptions& options, bool is_folder, std::vector<SourceFile>& files) {
  if (options.sources.size() > 1 && !options.join)
    throw UsageError("--name needs a single file or folder");
  check_clip_name(*options.name);

  for (SourceFile& file : files) {
    file.name = is_folder ? *options.name + "/" + file.name : *options.name;
  }
}

}  // namespace

bool add_clips(const AddOptions& options) {
  const auto is_folder = [](const std::filesystem::path& path) {
    std::error_code ignored;
    return std::filesystem::is_directory(path, ignored);
  };
  if (options.join && std::ranges::any_of(options.sources, is_folder))
    throw UsageError("--join needs files, not folders");
  std::vector<SourceFile> files = find_sources(
      std::span(options.sources).first(options.join ? 1 : options.sources.size()), options.library);
  if (options.name) apply_name(options, is_folder(options.sources.front()), files);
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
  if (failed > 0 && held + failed > 1) {
    spdlog::error("{} of {} files could not be added", failed, held + failed);
  }
  return failed == 0;
}

}  // namespace stripecast::server
