#include "media/adaptive/manifest_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <pugixml.hpp>

#include "support/bytes.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/url.hpp"

namespace stripecast::media {
namespace {

constexpr std::size_t kMaxListedSegments = 1'000'000;
constexpr double kMaxManifestSeconds = 1e8;

// Such as "PT1H2M3.5S". Years and months are taken to be zero, as they are in practice.
double parse_iso_seconds(std::string_view text) {
  double seconds = 0;
  bool is_time = false;
  for (std::size_t end = 0; (end = text.find_first_of("PYDTHMS")) != std::string_view::npos;
       text.remove_prefix(end + 1)) {
    const double number = parse_number<double>(text.substr(0, end)).value_or(0);
    is_time = is_time || text[end] == 'T';
    if (text[end] == 'D') seconds += number * 86'400;
    if (text[end] == 'H') seconds += number * 3600;
    if (text[end] == 'M' && is_time) seconds += number * 60;
    if (text[end] == 'S') seconds += number;
  }
  return std::clamp(seconds, 0.0, kMaxManifestSeconds);
}

// "FIRST-LAST".
std::optional<SegmentRange> parse_dash_range(std::string_view text) {
  const auto first = parse_number<std::uint64_t>(split_once(text, '-').first);
  const auto last = parse_number<std::uint64_t>(split_once(text, '-').second);
  if (!first || last < first) return std::nullopt;
  return SegmentRange{*first, *last - *first + 1};
}

std::vector<pugi::xml_node> representations_of(pugi::xml_node period) {
  std::vector<pugi::xml_node> all;
  for (const pugi::xml_node set : period.children("AdaptationSet")) {
    for (const pugi::xml_node each : set.children("Representation")) all.push_back(each);
  }
  return all;
}

bool has_content(pugi::xml_node representation, std::string_view kind) {
  const pugi::xml_node set = representation.parent();
  return std::ranges::any_of(std::array{set.attribute("contentType"), set.attribute("mimeType"),
                                        representation.attribute("mimeType")},
                             [kind](pugi::xml_attribute type) {
                               return std::string_view(type.value()).starts_with(kind);
                             });
}

// Lists the segments of one representation.
class SegmentLister {
 public:
  SegmentLister(pugi::xml_node representation, double period_seconds)
      : representation_(representation), period_seconds_(period_seconds) {
    for (const char* kind : {"SegmentTemplate", "SegmentList", "SegmentBase"}) {
      for (auto level = representation; level; level = level.parent()) {
        if (level.child(kind)) descriptions_.push_back(level.child(kind));
      }
      if (!descriptions_.empty()) break;
    }
    timescale_ = std::max(1.0, attribute("timescale").as_double(1));
  }

  void list_into(DashTrack& track) {
    if (attribute("initialization")) {
      track.playlist.initialization = {.uri = expand(attribute("initialization").value(), 0, 0)};
    } else if (const pugi::xml_node first = child("Initialization")) {
      track.playlist.initialization = {.uri = first.attribute("sourceURL").value(),
                                       .range = parse_dash_range(first.attribute("range").value())};
    }
    next_url_ = child("SegmentURL");
    if (!attribute("media") && !next_url_) {
      track.index = parse_dash_range(attribute("indexRange").value());
      if (!track.index) segments_.push_back({from_seconds(period_seconds_)});
    } else if (child("SegmentTimeline")) {
      follow_timeline();
    } else {
      add_until(period_end(), attribute("duration").as_ullong(period_end()));
    }
    track.playlist.segments = std::move(segments_);
  }

 private:
  // What a representation does not say, its set or its period may.
  [[nodiscard]] pugi::xml_attribute attribute(const char* name) const {
    for (const pugi::xml_node each : descriptions_) {
      if (each.attribute(name)) return each.attribute(name);
    }
    return {};
  }

  [[nodiscard]] pugi::xml_node child(const char* name) const {
    for (const pugi::xml_node each : descriptions_) {
      if (each.child(name)) return each.child(name);
    }
    return {};
  }

  [[nodiscard]] std::uint64_t period_end() const {
    return static_cast<std::uint64_t>(std::round(period_seconds_ * timescale_));
  }

  void follow_timeline() {
    for (const pugi::xml_node run : child("SegmentTimeline").children("S")) {
      time_ = run.attribute("t").as_ullong(time_);
      const std::uint64_t length = run.attribute("d").as_ullong();
      const long long repeats = run.attribute("r").as_llong();
      const std::uint64_t open_end = run.next_sibling("S").attribute("t").as_ullong(
          attribute("presentationTimeOffset").as_ullong() + period_end());
      add_until(repeats < 0 ? open_end : time_ + (static_cast<std::uint64_t>(repeats) + 1) * length,
                length);
    }
  }

  void add_until(std::uint64_t end, std::uint64_t length) {
    const std::string_view pattern = attribute("media").value();
    const std::uint64_t first_number = attribute("startNumber").as_ullong(1);
    for (; length > 0 && time_ < end && (!pattern.empty() || next_url_); time_ += length) {
      if (segments_.size() == kMaxListedSegments)
        throw InputError("the manifest has more than a million segments in a track");
      const double seconds = static_cast<double>(std::min(length, end - time_)) / timescale_;
      segments_.push_back({from_seconds(std::min(seconds, kMaxManifestSeconds)),
                           pattern.empty()
                               ? next_url_.attribute("media").value()
                               : expand(pattern, first_number + segments_.size(), time_),
                           parse_dash_range(next_url_.attribute("mediaRange").value())});
      next_url_ = next_url_.next_sibling("SegmentURL");
    }
  }

  // Fills in a pattern such as "$RepresentationID$-$Number%05d$.m4s".
  [[nodiscard]] std::string expand(std::string_view pattern, std::uint64_t number,
                                   std::uint64_t time) const {
    std::string uri;
    while (!pattern.empty()) {
      const std::size_t mark = std::min(pattern.find('$'), pattern.size());
      uri += pattern.substr(0, mark);
      if (mark == pattern.size()) break;
      std::string_view field;
      std::tie(field, pattern) = split_once(pattern.substr(mark + 1), '$');
      const auto [name, format] = split_once(field, '%');
      const int width = parse_number<std::uint8_t>(split_once(format, 'd').first).value_or(0);
      if (name.empty()) uri += '$';
      if (name == "RepresentationID") uri += representation_.attribute("id").value();
      if (name == "Number") uri += fmt::format("{:0{}}", number, width);
      if (name == "Time") uri += fmt::format("{:0{}}", time, width);
      if (name == "Bandwidth")
        uri += fmt::format("{:0{}}", representation_.attribute("bandwidth").as_ullong(), width);
    }
    return uri;
  }

  pugi::xml_node representation_;
  double period_seconds_;
  std::vector<pugi::xml_node> descriptions_;  // The nearest first.
  double timescale_ = 1;
  std::uint64_t time_ = 0;
  pugi::xml_node next_url_;
  std::vector<PlaylistSegment> segments_;
};

}  // namespace

DashManifest::DashManifest(std::string_view text, std::string url)
    : document_(std::make_shared<pugi::xml_document>()), url_(std::move(url)) {
  const bool is_xml = document_->load_buffer(text.data(), text.size());
  const pugi::xml_node root = document_->child("MPD");
  if (!is_xml || !root) throw InputError("the file is not a DASH manifest");
  if (std::string_view(root.attribute("type").value()) == "dynamic")
    throw InputError("the manifest is of a live stream, which is not supported");
  if (root.child("Period").next_sibling("Period"))
    throw InputError("the manifest has several periods, which is not supported");
}

std::vector<ListedVariant> DashManifest::variants() const {
  const std::vector all = representations_of(document_->child("MPD").child("Period"));
  const auto first_with = [&all](std::string_view kind) {
    return std::ranges::find_if(all, [kind](auto each) { return has_content(each, kind); });
  };
  const auto video = first_with("video");
  const auto audio = first_with("audio");
  if (video == all.end() && audio == all.end())
    throw InputError("the manifest has neither video nor audio");

  std::vector<ListedVariant> variants;
  const auto name_of = [&all](auto place) { return std::to_string(place - all.begin()); };
  const auto first = video != all.end() ? video : audio;
  for (auto each = first; each != all.end(); ++each) {
    // ffmpeg puts each bit rate in a set of its own, unless it is told otherwise.
    if (each->parent() != first->parent() && !has_content(*each, "video")) continue;
    ListedVariant& variant = variants.emplace_back(ListedVariant{
        .bits_per_second = each->attribute("bandwidth").as_double(), .video = name_of(each)});
    if (audio == all.end() || audio == first) continue;
    variant.bits_per_second += audio->attribute("bandwidth").as_double();
    variant.audio = name_of(audio);
  }
  return variants;
}

DashTrack DashManifest::track(std::string_view name) const {
  const pugi::xml_node root = document_->child("MPD");
  const pugi::xml_node period = root.child("Period");
  const pugi::xml_node representation =
      representations_of(period).at(parse_number<std::size_t>(name).value());
  DashTrack track{url_};
  for (const pugi::xml_node level : {root, period, representation.parent(), representation})
    track.base_url = resolve_url(track.base_url, trim(level.child_value("BaseURL")));
  const char* const length =
      period.attribute("duration").as_string(root.attribute("mediaPresentationDuration").value());
  SegmentLister(representation, parse_iso_seconds(length)).list_into(track);
  return track;
}

std::vector<PlaylistSegment> read_segment_index(std::string_view box, std::uint64_t offset) {
  constexpr std::uint64_t kListsAnIndex = 1U << 31;
  ByteReader reader(box);
  offset += reader.number(4);
  const bool is_index = reader.take(4) == "sidx";
  const int time_size = reader.number(1) == 0 ? 4 : 8;
  reader.take(3 + 4);
  const auto timescale = static_cast<std::uint32_t>(reader.number(4));
  reader.number(time_size);
  offset += reader.number(time_size);
  reader.take(2);
  if (!is_index || timescale == 0) throw InputError("the track's index is not a sidx box");

  std::vector<PlaylistSegment> segments(reader.number(2));
  for (PlaylistSegment& segment : segments) {
    const std::uint64_t size = reader.number(4) & ~kListsAnIndex;
    segment.duration = from_ticks(static_cast<std::int64_t>(reader.number(4)), timescale);
    segment.range = {std::exchange(offset, offset + size), size};
    reader.take(4);
  }
  if (!reader.is_good()) throw InputError("the track's index is cut short");
  return segments;
}

}  // namespace stripecast::media
