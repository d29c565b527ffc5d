#include "server/backup/export_names.hpp"

#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <set>

#include "server/backup/export_record.hpp"
#include "server/clips/source_files.hpp"
#include "server/clips/stored_form.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {
namespace {

// Together they leave room for the marks and numbers within the 255 bytes of a file's name.
constexpr std::size_t kMaxStemBytes = 150;
constexpr std::size_t kMaxWordBytes = 30;

// Without what Windows, FAT or SMB would refuse or drop.
std::string portable(std::string_view text, std::size_t max_bytes, std::string_view more = "") {
  std::string name(shorten(text, max_bytes));
  const std::string forbidden = fmt::format(R"(/<>:"\|?*{})", more);
  std::ranges::replace_if(
      name,
      [&](char each) {
        return static_cast<unsigned char>(each) < ' ' || forbidden.find(each) != std::string::npos;
      },
      '_');
  if (name.ends_with('.') || name.ends_with(' ')) name.back() = '_';
  return name;
}

std::string rendition_ending(const storage::Blob& blob) {
  if (blob.role == mp4_role(0)) return ".mp4";
  const media::Track first = media::parse_outline(blob.annotation.text()).tracks.at(0);
  return is_video(first.codec) ? fmt::format(" - {}p.mp4", std::min(first.width, first.height))
                               : " - audio.m4a";
}

std::string subtitles_ending(const storage::Blob& blob) {
  const media::SubtitleTrack track = parse_subtitle_track(blob.annotation.text());
  std::string ending;
  for (const std::string& word : {track.label.title, track.language}) {
    if (!word.empty()) ending += "." + portable(word, kMaxWordBytes, ".");
  }
  if (track.is_default) ending += ".default";
  if (track.is_forced) ending += ".forced";
  if (track.label.role == media::TrackRole::kHearingImpaired) ending += ".sdh";
  return ending + ".vtt";
}

std::string_view picture_extension(std::string_view picture) {
  if (picture.starts_with("\x89PNG")) return ".png";
  if (picture.starts_with("RIFF")) return ".webp";
  return picture.starts_with("BM") ? ".bmp" : ".jpg";
}

std::string ending_for(const storage::Blob& blob, std::string_view poster) {
  if (blob.role.starts_with("mp4/")) return rendition_ending(blob);
  if (blob.role.starts_with("subtitles/")) return subtitles_ending(blob);
  if (blob.role == kPosterRole) return fmt::format("-poster{}", picture_extension(poster));
  if (blob.role == kM3uRole) return ".m3u";
  if (blob.role != kOriginalRole) return "";
  const std::filesystem::path name(
      std::string(boost::json::parse(blob.annotation.text()).at("name").as_string()));
  return " - original" + portable(name.extension().native(), kMaxWordBytes);
}

}  // namespace

std::filesystem::path stem_for(std::string_view clip_name) {
  std::filesystem::path stem;
  for (; !clip_name.empty(); clip_name = split_once(clip_name, '/').second) {
    const std::string part = portable(split_once(clip_name, '/').first, kMaxStemBytes);
    // `add` would pass over those.
    stem /= part.empty() || part.starts_with('.') || is_system_folder(part) ? "_" + part : part;
  }
  return stem;
}

std::vector<std::string> endings_for(const storage::Manifest& clip, std::string_view poster) {
  std::vector<std::string> endings;
  std::set<std::string> taken;
  for (const storage::Blob& blob : clip.blobs) {
    const std::string plain = ending_for(blob, poster);
    std::string ending = plain;
    for (int number = 2; !plain.empty() && !taken.insert(fold(ending)).second; ++number)
      ending = std::string(plain).insert(plain.rfind('.'), fmt::format(".{}", number));
    endings.push_back(std::move(ending));
  }
  return endings;
}

}  // namespace stripecast::server
