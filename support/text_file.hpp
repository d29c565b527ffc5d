#pragma once

#include <filesystem>
#include <string>

namespace stripecast {

// A file that a person has written, as plain UTF-8. Throws a UsageError beyond `max_bytes`.
// A pipe gives the same text each time, since sweeps and reloads read their files again.
[[nodiscard]] std::string read_text_file(const std::filesystem::path& file, std::size_t max_bytes);

}  // namespace stripecast
