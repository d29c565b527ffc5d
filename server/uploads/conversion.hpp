// An upload is anybody's bytes, so it is demuxed in a confined child. That writes lines of JSON
// with its progress, then one that describes the clip, then the blobs.
#pragma once

#include <filesystem>

namespace stripecast::server {

inline constexpr const char* kConversionCommand = "convert-upload";
inline constexpr const char* kEditCommand = "apply-edit";

// The child's side.
void convert_upload(const std::filesystem::path& file);
// Its input has a line with the clip's manifest and the edit, and then the bytes of each range that
// it asks for. In place of a clip it may say that nothing has changed.
void apply_edit_in(const std::filesystem::path& folder);

// Confines this process for good, to that folder. Both of the above begin with it.
void enter_sandbox(const std::filesystem::path& folder);

}  // namespace stripecast::server
