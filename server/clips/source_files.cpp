#include "server/clips/source_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "server/clips/clip_name.hpp"
#include "storage/format/checksum.hpp"
#include "storage/io/file.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kMediaExtensions =
    ".3g2.3gp.aac.ac3.aif.aiff.asf.avi.divx.dv.f4v.flac.flv.m2t.m2ts.m2v.m4a.m4b.m4v.mka.mkv.mod."
    "mov.mp2.mp3.mp4.mpeg.mpg.mts.mxf.oga.ogg.ogv.opus.qt.rm.rmvb.ts.vob.wav.webm.wma.wmv.wtv.";

bool looks_like_media(const fs::path& file) {
  const std::string extension = to_lower(file.extension().native());
  return extension.size() > 1 && kMediaExtensions.find(extension + ".") != std::string_view::npos;
}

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
      if (fs::is_directory(entry, error)) {
        add_folder(entry, relative / entry.filename());
      } else if (looks_like_media(entry) || fs::is_regular_file(entry, error)) {
        add_file(entry, relative / entry.filename(), !looks_like_media(entry));
      }
    }
  }

  // A file loses its extension, unless another has taken that name. Videos choose first.
  std::vector<SourceFile> name_them() && {
    std::set<std::string> taken;
    for (const bool doubtful : {false, true}) {
      for (SourceFile& file : files_) {
        if (file.may_not_be_media != doubtful || !file.problem.empty()) continue;
        const std::string whole = file.name;
        const std::string stem = fs::path(whole).replace_extension();
        file.name = taken.contains(stem) ? whole : stem;
        for (int number = 2; !taken.insert(file.name).second; ++number) {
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
  return fmt::format("{:x}-{:016x}", size, storage::checksum(std::as_bytes(std::span(probes))));
}

}  // namespace stripecast::server
