#include "media/sidecars/sidecars.hpp"

#include <fmt/format.h>

#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::media {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kMediaExtensions =
    ".3g2.3gp.aac.ac3.aif.aiff.asf.avi.divx.dv.f4v.flac.flv.m2t.m2ts.m2v.m4a.m4b.m4v.mka.mkv.mod."
    "mov.mp2.mp3.mp4.mpeg.mpg.mts.mxf.oga.ogg.ogv.opus.qt.rm.rmvb.ts.vob.wav.webm.wma.wmv.wtv.";
constexpr std::string_view kAudioExtensions = ".aac.ac3.dts.eac3.flac.m4a.mka.mp3.opus.";
constexpr std::string_view kTextExtensions =
    ".aqt.ass.jss.lrc.mpl.pjs.rt.sami.scc.smi.srt.ssa.stl.sub.txt.utf.vtt.";
constexpr std::string_view kPictureExtensions = ".bmp.jpeg.jpg.png.tbn.webp.";
constexpr std::string_view kSeparators = "._- ";

// The best first. A video's own, and those for the only video of a folder.
constexpr std::array<std::string_view, 6> kPosterEndings{"-thumb",  "-landscape", "",
                                                         "-poster", "-cover",     "-default"};
constexpr std::array<std::string_view, 6> kPosterNames{"thumb",  "landscape", "poster",
                                                       "folder", "cover",     "default"};

bool has_extension(const fs::path& file, std::string_view extensions) {
  const std::string extension = to_lower(file.extension().native());
  return extension.size() > 1 && extensions.find(extension + ".") != std::string_view::npos;
}

std::string key_of(const fs::path& name) { return to_lower(to_nfc(name.native())); }

// Sorts one video's files into what they are.
class SidecarSorter {
 public:
  // `rest` is what its name has between the video's and its extension.
  void add_named(const fs::path& file, std::string_view rest) {
    const SubtitleName name = parse_subtitle_name(rest);
    const std::string ending = to_lower(rest);
    // "film 2.srt" is rather the subtitles of a film that is not here.
    const bool is_ours = rest.empty() || rest.starts_with('.') || name.is_understood;
    if (has_extension(file, kPictureExtensions) && std::ranges::count(kPosterEndings, ending) > 0) {
      posters_.emplace(std::ranges::find(kPosterEndings, ending) - kPosterEndings.begin(), file);
    } else if (has_extension(file, ".nfo.") && rest.empty()) {
      sidecars_.nfo = file;
    } else if (has_extension(file, kTextExtensions) && is_ours) {
      sidecars_.subtitles.push_back({file, name.track});
    } else if (has_extension(file, kAudioExtensions) && !rest.empty() && name.is_understood) {
      leave(file, "audio in a file of its own can only be added as a clip of its own");
    } else if (looks_like_media(file)) {
      return;
    } else if (has_extension(file, ".idx.sup.")) {
      leave(file, "its subtitles are pictures, not text");
    } else {
      leave(file, has_extension(file, kTextExtensions)
                      ? "its name has more than a language after the video's"
                      : "it is no poster, and no subtitles in a known format");
    }
    sidecars_.files.push_back(file);
  }

  // For a file whose place alone says whose it is.
  void add_unnamed(const fs::path& file) {
    const std::string stem = key_of(file.stem());
    if (has_extension(file, kPictureExtensions) && std::ranges::count(kPosterNames, stem) > 0) {
      posters_.emplace(std::ssize(kPosterEndings) +
                           (std::ranges::find(kPosterNames, stem) - kPosterNames.begin()),
                       file);
    } else if (key_of(file.filename()) == "movie.nfo" && !sidecars_.nfo) {
      sidecars_.nfo = file;
    } else if (has_extension(file, kTextExtensions) &&
               parse_subtitle_name(file.stem().native()).is_understood) {
      sidecars_.subtitles.push_back({file, parse_subtitle_name(file.stem().native()).track});
    } else {
      return;
    }
    sidecars_.files.push_back(file);
  }

  Sidecars finish() && {
    for (const auto& [rank, file] : posters_) {
      if (sidecars_.poster) leave(file, "the poster is " + sidecars_.poster->filename().string());
      if (!sidecars_.poster) sidecars_.poster = file;
    }
    return std::move(sidecars_);
  }

 private:
  void leave(const fs::path& file, std::string_view reason) {
    sidecars_.notes.push_back(fmt::format("{} is left out: {}", file.filename().string(), reason));
  }

  Sidecars sidecars_;
  std::multimap<std::ptrdiff_t, fs::path> posters_;  // By rank.
};

// "film.part2.en.srt" belongs to "film.part2.mkv", if there is one, and not to "film.mkv".
bool has_longer_owner(std::string_view name, std::size_t own_size,
                      const std::set<std::string>& videos) {
  for (std::size_t end = own_size;
       (end = name.find_first_of(kSeparators, end + 1)) != std::string_view::npos;) {
    if (videos.contains(std::string(name.substr(0, end)))) return true;
  }
  return false;
}

}  // namespace

bool looks_like_media(const fs::path& file) { return has_extension(file, kMediaExtensions); }

const SidecarFinder::Listing& SidecarFinder::list(const fs::path& folder) {
  const auto [entry, is_new] = listings_.try_emplace(folder);
  Listing& listing = entry->second;
  std::error_code error;
  for (fs::directory_iterator each = is_new ? fs::directory_iterator(folder / ".", error)
                                            : fs::directory_iterator();
       each != fs::directory_iterator(); each.increment(error)) {
    const fs::path name = each->path().filename();
    if (name.native().starts_with('.')) continue;
    if (each->is_directory(error)) {
      listing.folders.emplace(key_of(name), folder / name);
      continue;
    }
    listing.files.emplace(key_of(name), folder / name);
    const bool is_dub = has_extension(name, kAudioExtensions) &&
                        parse_subtitle_name(name.stem().extension().native()).is_understood;
    if (looks_like_media(name) && !is_dub) listing.videos.insert(key_of(name.stem()));
  }
  return listing;
}

Sidecars SidecarFinder::of(const fs::path& video) {
  const Listing& beside = list(video.parent_path());
  const std::string stem = key_of(video.stem());
  const bool is_alone = beside.videos.size() == beside.videos.count(stem);
  SidecarSorter sorter;
  const auto search = [&](const Listing& listing, bool owns_all) {
    for (auto each = owns_all ? listing.files.begin() : listing.files.lower_bound(stem);
         each != listing.files.end(); ++each) {
      const auto& [key, file] = *each;
      if (!key.starts_with(stem) && !owns_all) break;
      if (!key.starts_with(stem) || key.find_first_of(kSeparators, stem.size()) != stem.size()) {
        if (owns_all) sorter.add_unnamed(file);
      } else if (file.filename() != video.filename() &&
                 !has_longer_owner(key, stem.size(), beside.videos)) {
        const std::string name = to_nfc(file.stem().native());
        const bool has_whole_name = key.starts_with(key_of(video.filename()) + ".");
        const std::size_t own_size = has_whole_name ? key_of(video.filename()).size() : stem.size();
        sorter.add_named(file, std::string_view(name).substr(std::min(own_size, name.size())));
      }
    }
  };
  search(beside, is_alone);
  for (const char* name : {"subs", "sub", "subtitles"}) {
    if (!beside.folders.contains(name)) continue;
    const Listing& folder = list(beside.folders.at(name));
    search(folder, is_alone);
    if (folder.folders.contains(stem)) search(list(folder.folders.at(stem)), true);
  }
  return std::move(sorter).finish();
}

}  // namespace stripecast::media
