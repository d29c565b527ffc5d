#include "server/clips/source_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "media/sidecars/sidecars.hpp"
#include "server/clips/clip_name.hpp"
#include "server/clips/rendition_suffix.hpp"
#include "storage/format/checksum.hpp"
#include "storage/io/file.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

// Where NAS boxes and operating systems keep deleted files, snapshots and previews.
constexpr std::string_view kSystemFolders =
    "@eadir;#recycle;#snapshot;@recycle;@recently-snapshot;@transcode;@__thumb;@sharebin;@tmp;@"
    "synoresource;"
    "$recycle.bin;recycler;recycled;recycle bin;network recycle bin;trashbox;system volume "
    "information;lost+found;"
    "network trash folder;temporary items;thevolumesettingsfolder;__macosx;~snapshot;~snapsht;plex "
    "versions;dfsrprivate";

class SourceFinder {
 public:
  explicit SourceFinder(const fs::path& library) : visited_{fs::weakly_canonical(library)} {}

  void add_file(const fs::path& file, const fs::path& relative, bool may_not_be_media) {
    if (!seen_.emplace(fs::absolute(file).lexically_normal(), relative).second) return;
    files_.push_back({file, to_clip_name(relative.native()), may_not_be_media});
  }

  void add_folder(const fs::path& folder, const fs::path& relative) {
    std::error_code error;
    // Links may lead in a circle.
    if (!visited_.insert(fs::canonical(folder, error)).second) return;
    std::set<fs::path> entries;
    for (fs::directory_iterator entry(folder, error); entry != fs::directory_iterator();
         entry.increment(error)) {
      if (!entry->path().filename().native().starts_with('.')) entries.insert(entry->path());
    }
    if (error)
      files_.push_back({.path = folder, .problem = "it cannot be read: " + error.message()});
    for (const fs::path& entry : entries) {
      if (fs::is_directory(entry, error) && is_system_folder(entry)) {
        files_.push_back({.path = entry, .is_system_folder = true});
      } else if (fs::is_directory(entry, error)) {
        add_folder(entry, relative / entry.filename());
      } else if (media::looks_like_media(entry) || fs::is_regular_file(entry, error)) {
        add_file(entry, relative / entry.filename(), !media::looks_like_media(entry));
      }
    }
  }

  // A file loses its extension, unless another has taken that name. Videos choose first.
  std::vector<SourceFile> name_them() && {
    std::set<std::string> taken;
    for (const bool doubtful : {false, true}) {
      for (SourceFile& file : files_) {
        if (file.may_not_be_media != doubtful || file.name.empty()) continue;
        const std::string whole = file.name;
        const std::string stem = fs::path(whole).replace_extension();
        file.name = taken.contains(to_nfc(stem)) ? whole : stem;
        for (int number = 2; !taken.insert(to_nfc(file.name)).second; ++number) {
          file.name = fmt::format("{} ({})", stem, number);
        }
      }
    }
    return std::move(files_);
  }

 private:
  std::set<fs::path> visited_;
  std::set<std::pair<fs::path, fs::path>> seen_;
  std::vector<SourceFile> files_;
};

}  // namespace

bool is_system_folder(const fs::path& folder) {
  return std::ranges::count(split(kSystemFolders, ';'), to_lower(folder.filename().native())) > 0;
}

std::vector<SourceFile> find_sources(std::span<const fs::path> arguments, const fs::path& library) {
  SourceFinder finder(library);
  for (const fs::path& argument : arguments) {
    if (std::error_code ignored; fs::is_directory(argument, ignored)) {
      finder.add_folder(argument, {});
    } else {
      finder.add_file(argument, argument.filename(), false);
    }
  }
  return std::move(finder).name_them();
}

void group_encodings(std::vector<SourceFile>& files) {
  std::map<std::string, std::multimap<std::uint32_t, SourceFile, std::greater<>>> groups;
  std::vector<SourceFile> others;
  for (SourceFile& file : files) {
    if (file.name.empty() || file.may_not_be_media) {
      others.push_back(std::move(file));
      continue;
    }
    const RenditionSuffix suffix =
        split_rendition_suffix(file.name).value_or(RenditionSuffix{file.name, UINT32_MAX});
    groups[suffix.clip].emplace(suffix.number, std::move(file));
  }
  files.clear();
  for (auto& [name, group] : groups) {
    SourceFile& first = files.emplace_back(std::move(group.extract(group.begin()).mapped()));
    first.name = name;
    for (const auto& [number, file] : group) first.other_encodings.push_back(file.path);
  }
  std::ranges::move(others, std::back_inserter(files));
}

std::string fingerprint(const fs::path& file) {
  constexpr std::uint64_t kProbes = 16;
  constexpr std::size_t kProbeBytes = 16 << 10;
  const storage::File source(file, O_RDONLY | O_NONBLOCK);
  const std::uint64_t size = source.size();
  const std::uint64_t last_start = size - std::min<std::uint64_t>(size, kProbeBytes);
  std::string probes;
  for (std::uint64_t probe = 0; probe < kProbes; ++probe) {
    probes += source.read(last_start * probe / (kProbes - 1), kProbeBytes);
  }
  return fmt::format("{:x}-{:016x}", size, storage::checksum(probes));
}

bool SourceFingerprints::has(const fs::path& sidecar, const SourceFingerprints& now) const {
  const std::string name = sidecar_name(sidecar);
  return sidecars && sidecars->contains(name) &&
         sidecars->at(name) == now.sidecars.value().at(name);
}

bool SourceFingerprints::has_all_sidecars_of(const SourceFingerprints& now) const {
  return std::ranges::includes(sidecars.value_or(ByName()), now.sidecars.value());
}

// A correction may change one letter anywhere, so a sidecar is read whole.
SourceFingerprints fingerprints(const fs::path& video, const media::Sidecars& sidecars) {
  SourceFingerprints source{fingerprint(video), SourceFingerprints::ByName()};
  std::vector<fs::path> files;
  for (const auto& file : {sidecars.poster, sidecars.nfo}) {
    if (file) files.push_back(*file);
  }
  for (const media::SubtitleFile& file : sidecars.subtitles) files.push_back(file.path);
  for (const fs::path& file : files) {
    std::string& print = (*source.sidecars)[sidecar_name(file)];
    try {
      const std::string bytes = media::read_sidecar(file);
      print += fmt::format("{:016x}", storage::checksum(bytes));
    } catch (const InputError&) {
      print += "unreadable";
    }
  }
  return source;
}

std::string sidecar_name(const fs::path& file) { return to_clip_name(file.filename().native()); }

}  // namespace stripecast::server
