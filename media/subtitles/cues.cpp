#include "media/subtitles/cues.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

std::string print_time(MediaTime time) {
  const auto ms = std::chrono::round<std::chrono::milliseconds>(time).count();
  return fmt::format("{:02}:{:02}:{:02}.{:03}", ms / 3'600'000, ms / 60'000 % 60, ms / 1000 % 60,
                     ms % 1000);
}

}  // namespace

std::optional<MediaTime> parse_cue_time(std::string_view text) {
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

std::string escape_cue_text(std::string_view text) {
  std::string escaped;
  for (const char each : text) append_escaped(each, escaped);
  return escaped;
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

std::vector<Cue> cues_within(std::vector<Cue> cues, MediaTime start, MediaTime end,
                             MediaTime time_zero) {
  for (Cue& cue : cues) {
    cue.start = std::max(cue.start, start) - time_zero;
    cue.end = std::min(cue.end, end) - time_zero;
  }
  tidy(cues);
  return cues;
}

}  // namespace stripecast::media
