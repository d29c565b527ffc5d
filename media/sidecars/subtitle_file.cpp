#include "media/sidecars/subtitle_file.hpp"

#include <fmt/format.h>

#include <fstream>

#include "media/libav/scratch_file.hpp"
#include "media/subtitles/subtitle_parser.hpp"
#include "media/tracks/tags.hpp"
#include "support/charset.hpp"
#include "support/error.hpp"
#include "support/language.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr std::uintmax_t kMaxSidecar = 64 << 20;
constexpr std::string_view kOtherFormats =
    "aqtitle jacosub lrc microdvd mpl2 mpsub pjs realtext sami scc stl subviewer subviewer1 "
    "vplayer";

// Returns whether the word is a mark or a language.
bool apply_word(std::string_view word, SubtitleTrack& track) {
  const std::string mark = to_lower(word);
  // It is Hindi, unless there is another language.
  const bool is_hi_mark = mark == "hi" && !track.language.empty();
  if (mark == "forced" || mark == "foreign") {
    track.is_forced = true;
  } else if (mark == "default") {
    track.is_default = true;
  } else if (mark == "sdh" || mark == "cc" || is_hi_mark) {
    track.label.role = TrackRole::kHearingImpaired;
  } else if (const std::string language = recognise_language(word); !language.empty()) {
    if (track.language == "hi") track.label.role = TrackRole::kHearingImpaired;
    track.language = language;
  } else {
    return mark == "und" || parse_number<std::uint16_t>(mark).has_value();
  }
  return true;
}

// The words between two dots. Returns whether all were understood.
bool apply_words(std::string_view text, SubtitleTrack& track) {
  std::string spaced(text);
  std::ranges::replace_if(
      spaced,
      [](char each) { return std::string_view("_-()[],").find(each) != std::string_view::npos; },
      ' ');
  const std::vector<std::string_view> words = split(spaced, ' ');
  // As one word first, for "pt-BR", but "en-cc" has no region.
  SubtitleTrack last;
  const bool ends_in_mark = words.size() > 1 && apply_word("en", last) &&
                            apply_word(words.back(), last) &&
                            (last.is_forced || last.label.role != TrackRole::kMain);
  if (!ends_in_mark && apply_word(text, track)) return true;
  SubtitleTrack all = track;
  if (std::ranges::all_of(words, [&all](std::string_view word) { return apply_word(word, all); })) {
    track = all;
    return true;
  }
  // Among other words, short ones such as "it" and "no" are no languages.
  for (const std::string_view word : words) {
    if (word.size() > 3 || equals_ignoring_case(word, "sdh")) apply_word(word, track);
  }
  return false;
}

// Those that libavformat knows, and we do not.
std::vector<Cue> read_other_format(std::string text, double frame_rate,
                                   const std::filesystem::path& scratch_folder) {
  // MicroDVD counts frames, and may give their rate in a first cue.
  const bool gives_rate =
      parse_number<double>(
          trim(split_once(split_once(split_once(text, '\n').first, '}').second, '}').second))
          .has_value();
  if (text.starts_with('{') && !gives_rate && frame_rate > 0)
    text.insert(0, fmt::format("{{1}}{{1}}{:.3f}\n", frame_rate));
  const ScratchFile file(scratch_folder);
  file.write(0, text);
  if (text.empty() || std::ranges::count(split(kOtherFormats, ' '), format_of(file.path())) == 0)
    return {};
  return read_embedded_subtitles(file.path(), std::array{0}, MediaTime()).front().cues;
}

}  // namespace

SubtitleName parse_subtitle_name(std::string_view words) {
  SubtitleTrack track;
  std::vector<std::string_view> title;
  for (std::string_view part : split(words, '.')) {
    part.remove_prefix(std::min(part.size(), part.find_first_not_of("_- ")));
    if (!apply_words(part, track)) title.push_back(part);
  }
  const bool is_understood = title.empty() && track != SubtitleTrack();
  track.label.title = to_title(fmt::format("{}", fmt::join(title, " ")));
  if (to_lower(track.label.title).find("comment") != std::string::npos)
    track.label.role = TrackRole::kCommentary;
  return {track, is_understood};
}

SubtitleTrack guess_subtitle_track(const std::filesystem::path& file) {
  const std::string stem = file.stem();
  for (std::size_t start = 0; start < stem.size(); start = stem.find_first_of("._", start + 1)) {
    const SubtitleName name = parse_subtitle_name(std::string_view(stem).substr(start));
    if (name.is_understood) return name.track;
  }
  return {};
}

Subtitles read_subtitle_file(const SubtitleFile& file, double frame_rate,
                             const std::filesystem::path& scratch_folder,
                             std::vector<std::string>& notes) {
  return parse_subtitle_file(file, read_sidecar(file.path), frame_rate, scratch_folder, notes);
}

Subtitles parse_subtitle_file(const SubtitleFile& file, std::string_view bytes, double frame_rate,
                              const std::filesystem::path& scratch_folder,
                              std::vector<std::string>& notes) {
  if (bytes.starts_with(std::string_view("\0\0\1\xba", 4)))
    throw InputError("its subtitles are pictures, not text");
  const std::string text = to_plain_utf8(bytes, file.track.language);
  Subtitles subtitles{file.track, parse_subtitles(text), has_styles(text)};
  if (subtitles.cues.empty()) subtitles.cues = read_other_format(text, frame_rate, scratch_folder);
  if (subtitles.cues.empty()) throw InputError("it has no subtitles in a known format");
  if (const auto encoding = guess_encoding(bytes, file.track.language)) {
    notes.push_back(fmt::format("{} is not Unicode, and is read as {}, which is a guess",
                                file.path.filename().string(), *encoding));
  }
  return subtitles;
}

std::string read_sidecar(const std::filesystem::path& file) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  if (!error && size > kMaxSidecar) throw InputError("it is over 64 MiB, which is the limit");
  std::string bytes(error ? 0 : size, '\0');
  if (error || !std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes)))
    throw InputError("it cannot be read");
  return bytes;
}

}  // namespace stripecast::media
