#include "media/ingest/ladder.hpp"

#include <fmt/format.h>

#include <functional>
#include <set>

#include "media/codecs/video_traits.hpp"
#include "media/tracks/limits.hpp"

namespace stripecast::media {

bool is_plain_h264(const Mp4Outline& outline) {
  const Track& video = outline.tracks.front();
  return video.codec == Codec::kH264 && !video.is_interlaced && !video.is_hdr &&
         !video.has_open_gops && !has_too_few_frames(outline);
}

std::vector<std::uint32_t> sides_to_encode(std::span<const Mp4Outline* const> renditions,
                                           std::span<const std::uint32_t> asked,
                                           std::vector<std::string>& notes) {
  const std::uint32_t own_side = short_side(*renditions.front());
  std::vector<std::uint32_t> sides;
  for (const std::uint32_t side :
       std::set<std::uint32_t, std::greater<>>(asked.begin(), asked.end())) {
    const auto has_it = [side](const Mp4Outline* each) {
      return is_plain_h264(*each) && short_side(*each) == side;
    };
    if (side > own_side) {
      notes.push_back(
          fmt::format("there is no {}p rendition, since the picture is only {}p", side, own_side));
    } else if (std::ranges::none_of(renditions, has_it)) {
      sides.push_back(side);
    }
  }
  return sides;
}

void check_rendition_count(std::size_t extra) {
  if (extra > kMaxExtraRenditions)
    throw InputError(
        fmt::format("a clip can have at most {} more renditions", kMaxExtraRenditions));
}

}  // namespace stripecast::media
