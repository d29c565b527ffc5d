#include "media/subtitles/subtitle_parser.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "media/subtitles/ass.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kArrow = "-->";
constexpr std::size_t kMaxTag = 200;

// The length of the tag that `text` starts with, or zero. Other angle brackets are somebody's text.
std::size_t tag_length(std::string_view text) {
  const std::size_t end = text.substr(0, kMaxTag).find(text.starts_with("{\\") ? '}' : '>');
  if (end == std::string_view::npos || !(text.starts_with('<') || text.starts_with("{\\")))
    return 0;
  const std::string_view inside = text.substr(text.starts_with("</") ? 2 : 1);
  const std::string name = to_lower(inside.substr(0, inside.find_first_of(" .>")));
  const std::vector<std::string_view> known = split("b i u s v c font lang ruby rt span", ' ');
  const bool is_tag = text.starts_with('{') || std::ranges::count(known, name) > 0 ||
                      parse_cue_time(text.substr(1, end - 1)).has_value();
  return is_tag ? end + 1 : 0;
}

bool starts_with_entity(std::string_view text) {
  const std::size_t end = text.substr(0, 10).find(';');
  return text.starts_with('&') && end != std::string_view::npos && end > 2 &&
         std::ranges::all_of(text.substr(2, end - 2),
                             [](unsigned char each) { return std::isalnum(each) != 0; }) &&
         (text[1] == '#' || std::isalpha(static_cast<unsigned char>(text[1])) != 0);
}

std::string from_tagged_text(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const std::size_t length = tag_length(text);
    const std::string tag = to_lower(text.substr(0, length));
    if (length > 0 && std::string_view("<b></b><i></i><u></u>").find(tag) != std::string::npos)
      out += tag;
    if (length == 0 && starts_with_entity(text)) {
      out += '&';
    } else if (length == 0) {
      append_escaped(text.front(), out);
    }
    text.remove_prefix(std::max<std::size_t>(1, length));
  }
  return out;
}

// SubRip can give a box in the pixels of a DVD, as "X1:100 X2:620 Y1:40 Y2:80".
std::string settings_for_box(std::string_view words) {
  constexpr double kWidth = 720;
  constexpr double kHeight = 480;
  const auto edge = [words](std::string_view name) {
    const std::size_t at = words.find(name);
    return at == std::string_view::npos
               ? std::nullopt
               : parse_number<double>(split_once(words.substr(at + name.size()), ' ').first);
  };
  const auto left = edge(" X1:");
  const auto right = edge(" X2:");
  const auto top = edge(" Y1:");
  return left && right && top ? settings_for_point((*left + *right) / 2 / kWidth, *top / kHeight)
                              : "";
}

std::optional<Cue> parse_timing(std::string_view line) {
  const std::size_t arrow = line.find(kArrow);
  if (arrow == std::string_view::npos) return std::nullopt;
  std::string after(trim(line.substr(arrow + kArrow.size())));
  std::ranges::replace(after, '\t', ' ');
  const auto start = parse_cue_time(line.substr(0, arrow));
  const auto end = parse_cue_time(split_once(after, ' ').first);
  if (!start || !end) return std::nullopt;
  Cue cue{*start, *end};
  const std::vector<std::string_view> known = split("line position size align vertical", ' ');
  for (const std::string_view setting : split(split_once(after, ' ').second, ' ')) {
    if (std::ranges::count(known, split_once(setting, ':').first) > 0 &&
        setting.find('>') == std::string_view::npos) {
      cue.settings.append(cue.settings.empty() ? "" : " ").append(setting);
    }
  }
  if (cue.settings.empty()) cue.settings = settings_for_box(after);
  return cue;
}

// SubRip and WebVTT. An empty line ends a WebVTT cue; SubRip files have them anywhere or nowhere,
// so there a cue runs up to the next one's number.
std::vector<Cue> parse_timed_blocks(std::string_view text) {
  const bool is_webvtt = trim(text).starts_with("WEBVTT");
  std::vector<Cue> cues;
  std::vector<std::string_view> lines;
  bool is_in_cue = false;
  const auto close_cue = [&] {
    if (is_in_cue) {
      const std::string tagged = fmt::format("{}", fmt::join(lines, "\n"));
      cues.back().text = from_tagged_text(tagged);
      // SubRip files borrow the tags of SubStation Alpha for it.
      if (cues.back().settings.empty()) cues.back().settings = AssScript().settings_for("", tagged);
    }
    lines.clear();
    is_in_cue = false;
  };
  for (; !text.empty(); text = split_once(text, '\n').second) {
    const std::string_view line = trim(split_once(text, '\n').first);
    if (auto cue = parse_timing(line)) {
      if (!lines.empty() && parse_number<std::uint32_t>(lines.back())) lines.pop_back();
      close_cue();
      cues.push_back(std::move(*cue));
      is_in_cue = true;
    } else if (line.empty() && is_webvtt) {
      close_cue();
    } else if (is_in_cue) {
      lines.push_back(line);
    }
  }
  close_cue();
  return cues;
}

bool is_ass(std::string_view text) {
  return text.find("\nDialogue:") != std::string_view::npos &&
         text.find("[Events]") != std::string_view::npos;
}

}  // namespace

std::vector<Cue> parse_subtitles(std::string_view text) {
  std::vector<Cue> cues = is_ass(text) ? parse_ass(text) : parse_timed_blocks(text);
  tidy(cues);
  return cues;
}

bool has_styles(std::string_view text) {
  return is_ass(text) ||
         std::ranges::any_of(std::array{"<font", "<FONT", "::cue"}, [text](const char* mark) {
           return text.find(mark) != std::string_view::npos;
         });
}

}  // namespace stripecast::media
