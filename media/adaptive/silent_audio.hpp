#pragma once

#include <string>

#include "media/adaptive/presentation.hpp"

namespace stripecast::media {

// A rendition of silence that is stored nowhere, for a clip without audio among clips with some.
class SilentAudio {
 public:
  // It is encoded like the track `like`.
  SilentAudio(const Track& like, MediaTime duration);

  [[nodiscard]] const Mp4Outline& outline() const { return outline_; }
  // Of a presentation that has this as the rendition `id`.
  [[nodiscard]] std::string print_fragment(const Presentation& presentation, TrackId id,
                                           const Segment& segment, std::size_t number) const;

 private:
  std::string frame_;
  std::uint32_t frame_ticks_;
  Mp4Outline outline_;
};

}  // namespace stripecast::media
