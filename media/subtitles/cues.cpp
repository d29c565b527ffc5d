#include "media/subtitles/cues.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kArrow = "-->";
constexpr std::size_t kMaxTag = 200;

std::optional<MediaTime> parse_time(std::string_view text) {
  std::string time(trim(text));
  std::ranges::replace(time, ',', '.');
  if (std::ranges::count(time, ':') == 3) time[time.rfind(':')] = '.';
  return time.find(':') == std::string::npos ? std::nullopt : parse_clock_time(time);
}

void append_escaped(char character, std::string& out) {
  if (character == '<') {
    out += "&lt;";
  } else if (character == '>') {
    out += "&gt;";
  } else {
    out += character == '&' ? "&amp;" : std::string(1, character);
  }
}

// The length of the tag that `text` starts with, or zero. Other angle brackets are somebody's text.
std::size_t tag_length(std::string_view text) {
  const std::size_t end = text.substr(0, kMaxTag).find(text.starts_with("{\\") ? '}' : '>');
  if (end == std::string_view::npos || !(text.starts_with('<') || text.starts_with("{\\")))
    return 0;
  const std::string_view inside = text.substr(text.starts_with("</") ? 2 : 1);
  const std::string name = to_lower(inside.substr(0, inside.find_first_of(" .>")));
  const std::vector<std::string_view> known = split("b i u s v c font lang ruby rt span", ' ');
  const bool is_tag = text.starts_with('{') || std::ranges::count(known, name) > 0 ||
                      parse_time(text.substr(1, end - 1)).has_value();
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

std::optional<Cue> parse_timing(std::string_view line) {
  const std::size_t arrow = line.find(kArrow);
  if (arrow == std::string_view::npos) return std::nullopt;
  std::string after(trim(line.substr(arrow + kArrow.size())));
  std::ranges::replace(after, '\t', ' ');
  const auto start = parse_time(line.substr(0, arrow));
  const auto end = parse_time(split_once(after, ' ').first);
  if (!start || !end) return std::nullopt;
  Cue cue{*start, *end};
  const std::vector<std::string_view> known = split("line position size align vertical", ' ');
  for (const std::string_view setting : split(split_once(after, ' ').second, ' ')) {
    if (std::ranges::count(known, split_once(setting, ':').first) > 0 &&
        setting.find('>') == std::string_view::npos) {
      cue.settings.append(cue.settings.empty() ? "" : " ").append(setting);
    }
  }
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
    if (is_in_cue) cues.back().text = from_tagged_text(fmt::format("{}", fmt::join(lines, "\n")));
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

std::vector<Cue> parse_ass(std::string_view text) {
  std::vector<std::string_view> format = split("Layer,Start,End,Style,Name,L,R,V,Effect,Text", ',');
  std::vector<Cue> cues;
  for (const std::string_view line : split(text, '\n')) {
    auto [kind, rest] = split_once(line, ':');
    if (kind == "Format" && rest.find("Start") != std::string_view::npos) format = split(rest, ',');
    if (kind != "Dialogue") continue;
    Cue& cue = cues.emplace_back();
    for (const std::string_view field : std::span(format).first(format.size() - 1)) {
      const auto [value, others] = split_once(rest, ',');
      if (field == "Start") cue.start = parse_time(value).value_or(MediaTime::max());
      if (field == "End") cue.end = parse_time(value).value_or(MediaTime());
      rest = others;
    }
    cue.text = from_ass_text(rest);
  }
  return cues;
}

// The override tags between one pair of braces. `open` holds the letters of the styles in force.
void apply_overrides(std::string_view overrides, std::string& open, bool& is_drawing,
                     std::string& out) {
  for (const std::string_view tag : split(overrides, '\\')) {
    const auto value = parse_number<int>(tag.substr(1));
    if (!value) continue;
    const char style = tag.front();
    if (style == 'p') is_drawing = *value > 0;
    const bool is_open = open.find(style) != std::string::npos;
    if ((style != 'b' && style != 'i' && style != 'u') || is_open == (*value != 0)) continue;
    out += fmt::format("<{}{}>", is_open ? "/" : "", style);
    if (std::erase(open, style) == 0) open.insert(0, 1, style);
  }
}

std::string print_time(MediaTime time) {
  const auto ms = std::chrono::round<std::chrono::milliseconds>(time).count();
  return fmt::format("{:02}:{:02}:{:02}.{:03}", ms / 3'600'000, ms / 60'000 % 60, ms / 1000 % 60,
                     ms % 1000);
}

}  // namespace

std::string from_ass_text(std::string_view text) {
  std::string out;
  std::string open;
  bool is_drawing = false;
  while (!text.empty()) {
    std::size_t taken = 1;
    if (text.starts_with('{') && text.substr(0, 10 * kMaxTag).find('}') != std::string_view::npos) {
      taken = text.find('}') + 1;
      apply_overrides(text.substr(1, taken - 2), open, is_drawing, out);
    } else if (text.starts_with("\\N") || text.starts_with("\\n") || text.starts_with("\\h")) {
      taken = 2;
      out += text[1] == 'h' ? ' ' : '\n';
    } else if (!is_drawing) {
      append_escaped(text.front(), out);
    }
    text.remove_prefix(taken);
  }
  for (const char style : open) out += fmt::format("</{}>", style);
  return out;
}

std::vector<Cue> parse_subtitles(std::string_view text) {
  const bool is_ass = text.find("\nDialogue:") != std::string_view::npos &&
                      text.find("[Events]") != std::string_view::npos;
  std::vector<Cue> cues = is_ass ? parse_ass(text) : parse_timed_blocks(text);
  tidy(cues);
  return cues;
}

void tidy(std::vector<Cue>& cues) {
  for (Cue& cue : cues) {
    cue.start = std::max(cue.start, MediaTime());
    cue.text = fmt::format("{}", fmt::join(split(cue.text, '\n'), "\n"));
  }
  std::erase_if(cues, [](const Cue& cue) { return cue.text.empty() || cue.end <= cue.start; });
  std::ranges::stable_sort(cues, {}, &Cue::start);
}

std::string print_webvtt(std::span<const Cue> cues, std::optional<MediaTime> time_zero) {
  std::string text = "WEBVTT\n";
  if (time_zero)
    text +=
        fmt::format("X-TIMESTAMP-MAP=MPEGTS:{},LOCAL:00:00:00.000\n", to_ticks(*time_zero, 90'000));
  for (const Cue& cue : cues) {
    text += fmt::format("\n{} --> {}{}{}\n{}\n", print_time(cue.start), print_time(cue.end),
                        cue.settings.empty() ? "" : " ", cue.settings, cue.text);
  }
  return text;
}

}  // namespace stripecast::media
