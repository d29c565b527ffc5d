#include "media/adaptive/chapters.hpp"

#include <boost/json.hpp>

namespace stripecast::media {

std::string print_hls_chapters(std::span<const Chapter> chapters) {
  boost::json::array list;
  for (const auto& [start, title] : chapters) {
    list.push_back({{"chapter", list.size() + 1},
                    {"start-time", to_seconds(start)},
                    {"titles", boost::json::array(1, boost::json::object{{"language", "und"},
                                                                         {"title", title}})}});
  }
  return boost::json::serialize(list);
}

std::vector<Cue> chapter_cues(std::span<const Chapter> chapters, MediaTime end) {
  std::vector<Cue> cues;
  for (const auto& [start, title] : chapters) {
    if (!cues.empty()) cues.back().end = start;
    cues.push_back({start, end, escape_cue_text(title)});
  }
  tidy(cues);
  return cues;
}

}  // namespace stripecast::media
