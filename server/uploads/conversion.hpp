// An upload is anybody's bytes, so it is demuxed in a confined child. That writes lines of JSON
// with its progress, then one that describes the clip, then the blobs.
#pragma once

#include <filesystem>

namespace stripecast::server {

inline constexpr const char* kConversionCommand = "convert-upload";

// The child's side.
void convert_upload(const std::filesystem::path& file);

}  // namespace stripecast::server
