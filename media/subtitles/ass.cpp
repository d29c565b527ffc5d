#include "media/subtitles/ass.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr std::size_t kMaxOverrides = 2000;
constexpr int kBottomCentre = 2;

// The older dialect counts the bottom row from 1, the top from 5 and the middle from 9.
int from_old_alignment(int old) {
  if (old > 8) return old - 5;
  return old > 4 ? old + 2 : old;
}

// What follows the first override tag of that name, up to the next one.
std::string_view override_value(std::string_view text, std::string_view tag) {
  for (std::size_t at = text.find(tag); at != std::string_view::npos; at = text.find(tag, at + 1)) {
    const std::string_view value = text.substr(at + tag.size(), 64);
    if (!value.empty() && std::isalpha(static_cast<unsigned char>(value.front())) == 0)
      return value.substr(0, value.find_first_of("\\}"));
  }
  return {};
}

// Calls `take` with the name and the value of each but the last, which it returns.
template <typename Taker>
std::string_view read_fields(std::span<const std::string_view> names, std::string_view row,
                             Taker take) {
  for (const std::string_view name : names.first(std::max<std::size_t>(1, names.size()) - 1)) {
    take(name, trim(split_once(row, ',').first));
    row = split_once(row, ',').second;
  }
  return row;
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

}  // namespace

AssScript::AssScript(std::string_view header) {
  std::vector<std::string_view> format;
  bool is_old = false;
  for (const std::string_view line : split(header, '\n')) {
    const auto [kind, rest] = split_once(line, ':');
    is_old = is_old || equals_ignoring_case(line, "[V4 Styles]");
    if (kind == "PlayResX")
      width_ = std::max(1.0, parse_number<double>(trim(rest)).value_or(width_));
    if (kind == "PlayResY")
      height_ = std::max(1.0, parse_number<double>(trim(rest)).value_or(height_));
    if (kind == "Format") format = split(rest, ',');
    if (kind != "Style") continue;
    read_fields(format, rest, [&, row = rest](std::string_view name, std::string_view value) {
      const int alignment = parse_number<std::uint8_t>(value).value_or(kBottomCentre);
      if (name == "Alignment")
        alignments_[std::string(trim(split_once(row, ',').first))] =
            is_old ? from_old_alignment(alignment) : alignment;
    });
  }
}

std::string AssScript::settings_for(std::string_view style, std::string_view text) const {
  constexpr double kLineHeight = 0.06;
  const auto styled = alignments_.find(style);
  int alignment = styled != alignments_.end() ? styled->second : kBottomCentre;
  if (const auto old = parse_number<std::uint8_t>(override_value(text, "\\a")))
    alignment = from_old_alignment(*old);
  if (const auto own = parse_number<std::uint8_t>(override_value(text, "\\an"))) alignment = *own;
  if (alignment < 1 || alignment > 9) alignment = kBottomCentre;
  const int row = (alignment - 1) / 3;  // From the bottom.
  std::string settings = std::array{"", "line:45%", "line:0"}[row];
  std::string_view point = override_value(text, "\\pos");
  if (point.empty()) point = override_value(text, "\\move");
  const std::vector<std::string_view> numbers =
      split(split_once(split_once(point, '(').second, ')').first, ',');
  if (numbers.size() >= 2) {
    const auto lines = static_cast<double>(std::ranges::count(from_ass_text(text), '\n') + 1);
    settings = settings_for_point(parse_number<double>(numbers[0]).value_or(0) / width_,
                                  parse_number<double>(numbers[1]).value_or(0) / height_ -
                                      lines * kLineHeight * (2 - row) / 2);
  }
  return std::string(
      trim(settings + std::array{" align:left", "", " align:right"}[(alignment - 1) % 3]));
}

std::string settings_for_point(double x, double y) {
  const auto percent = [](double share) { return std::lround(100 * std::clamp(share, 0.0, 1.0)); };
  return fmt::format("line:{}% position:{}%", percent(y), percent(x));
}

std::string from_ass_text(std::string_view text) {
  std::string out;
  std::string open;
  bool is_drawing = false;
  while (!text.empty()) {
    std::size_t taken = 1;
    if (text.starts_with('{') &&
        text.substr(0, kMaxOverrides).find('}') != std::string_view::npos) {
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

std::vector<Cue> parse_ass(std::string_view script) {
  const AssScript header(script);
  std::vector<std::string_view> format = split("Layer,Start,End,Style,Name,L,R,V,Effect,Text", ',');
  std::vector<Cue> cues;
  for (const std::string_view line : split(script, '\n')) {
    const auto [kind, rest] = split_once(line, ':');
    if (kind == "Format" && rest.find("Start") != std::string_view::npos) format = split(rest, ',');
    if (kind != "Dialogue") continue;
    Cue& cue = cues.emplace_back();
    std::string_view style;
    const std::string_view text =
        read_fields(format, rest, [&](std::string_view name, std::string_view value) {
          if (name == "Start") cue.start = parse_cue_time(value).value_or(MediaTime::max());
          if (name == "End") cue.end = parse_cue_time(value).value_or(MediaTime());
          if (name == "Style") style = value;
        });
    cue.text = from_ass_text(text);
    cue.settings = header.settings_for(style, text);
  }
  return cues;
}

}  // namespace stripecast::media
