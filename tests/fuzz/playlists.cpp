#include "media/adaptive/manifest_reader.hpp"
#include "support/error.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace stripecast::media;

void fuzz(std::string_view input) {
  for (const ListedVariant& variant : read_master_playlist(input)) require(!variant.video.empty());
  for (const PlaylistSegment& segment : read_media_playlist(input).segments)
    require(segment.duration >= MediaTime());
  try {
    const DashManifest manifest(input, "http://host/a.mpd");
    for (const PlaylistSegment& segment :
         manifest.track(manifest.variants().back().video).playlist.segments)
      require(segment.duration >= MediaTime());
  } catch (const stripecast::InputError&) {
    return;
  }
}
