#include "support/text_file.hpp"

#include <fmt/format.h>

#include <array>
#include <fstream>
#include <map>
#include <mutex>

#include "support/charset.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast {
namespace {

std::string read_text(const std::filesystem::path& file, std::size_t max_bytes) {
  std::ifstream input(file, std::ios::binary);
  std::string bytes;
  for (std::array<char, 1 << 16> part{}; input && bytes.size() <= max_bytes;) {
    input.read(part.data(), part.size());
    bytes.append(part.data(), input.gcount());
  }
  if (!input && !input.eof()) {
    const int error = errno;
    throw std::system_error(error, std::generic_category(), "cannot open " + file.string());
  }
  require_usage(bytes.size() <= max_bytes, fmt::format("{} is too long; the limit is {}",
                                                       file.string(), print_size(max_bytes)));
  return to_plain_utf8(bytes, "");
}

}  // namespace

std::string read_text_file(const std::filesystem::path& file, std::size_t max_bytes) {
  std::error_code ignored;
  if (!std::filesystem::is_fifo(file, ignored)) return read_text(file, max_bytes);
  static std::mutex mutex;
  static std::map<std::filesystem::path, std::string> piped;
  const std::scoped_lock lock(mutex);
  if (!piped.contains(file)) piped.emplace(file, read_text(file, max_bytes));
  return piped.at(file);
}

}  // namespace stripecast
