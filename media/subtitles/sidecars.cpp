#include <fstream>

#include "media/subtitles/charset.hpp"
#include "media/subtitles/subtitles.hpp"
#include "support/error.hpp"
#include "support/language.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

namespace fs = std::filesystem;

constexpr std::uintmax_t kMaxSidecar = 64 << 20;

bool has_subtitle_extension(const fs::path& file) {
  const std::string extension = to_lower(file.extension().native());
  return extension == ".srt" || extension == ".vtt" || extension == ".ass" || extension == ".ssa";
}

// From what stands between the video's name and the extension. Empty if that is anything else than
// a language and some usual marks: "film.part2.srt" is another video's.
std::optional<SubtitleTrack> track_of(const fs::path& file, const fs::path& video) {
  const std::string marks = to_lower(file.stem().native().substr(video.stem().native().size()));
  SubtitleTrack track;
  for (const std::string_view mark : split(marks, '.')) {
    if (mark == "forced") {
      track.is_forced = true;
    } else if (mark != "sdh" && mark != "cc" && mark != "default" && mark != "und" &&
               (mark != "hi" || track.language.empty())) {
      if (!track.language.empty() || language_tag(mark).empty()) return std::nullopt;
      track.language = language_tag(mark);
    }
  }
  return track;
}

}  // namespace

std::vector<fs::path> SidecarFinder::of(const fs::path& video) {
  const auto [listing, is_new] = names_by_folder_.try_emplace(video.parent_path());
  std::set<std::string>& names = listing->second;
  if (is_new) {
    std::error_code error;
    for (fs::directory_iterator entry(video.parent_path() / ".", error);
         entry != fs::directory_iterator(); entry.increment(error)) {
      if (has_subtitle_extension(entry->path())) names.insert(entry->path().filename());
    }
  }
  const std::string prefix = video.stem().native() + ".";
  std::vector<fs::path> files;
  for (auto name = names.lower_bound(prefix); name != names.end() && name->starts_with(prefix);
       ++name) {
    if (track_of(*name, video)) files.push_back(video.parent_path() / *name);
  }
  return files;
}

Subtitles read_sidecar(const fs::path& file, const fs::path& video) {
  std::error_code error;
  const std::uintmax_t size = fs::file_size(file, error);
  if (!error && size > kMaxSidecar) throw InputError("it is over 64 MiB, which is the limit");
  std::string bytes(error ? 0 : size, '\0');
  if (error || !std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    throw InputError("it cannot be read");
  }
  Subtitles subtitles{track_of(file, video).value()};
  subtitles.cues = parse_subtitles(to_plain_utf8(bytes, subtitles.track.language));
  if (subtitles.cues.empty()) throw InputError("it has no subtitles in SubRip, WebVTT or ASS form");
  return subtitles;
}

}  // namespace stripecast::media
