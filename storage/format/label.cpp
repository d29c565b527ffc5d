#include "storage/format/label.hpp"

#include <fmt/format.h>

#include <charconv>

#include "storage/format/checksum.hpp"

namespace stripecast::storage {
namespace {

constexpr std::string_view kFirstLine = "stripecast disk\n";
constexpr int kHex = 16;

std::string_view field(std::string_view text, std::string_view key) {
  const std::string start = fmt::format("\n{} ", key);
  const std::size_t found = text.find(start);
  if (found == std::string_view::npos) return {};
  text.remove_prefix(found + start.size());
  return text.substr(0, text.find('\n'));
}

// A missing or malformed number reads as zero; printing the label again then exposes it.
template <typename Number>
Number number(std::string_view text, std::string_view key, int base = 10) {
  const std::string_view digits = field(text, key);
  Number value = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
  return value;
}

}  // namespace

std::string print_label(const Label& label) {
  const LibrarySettings& library = label.library;
  std::string body = fmt::format(
      "{}format {}\nlibrary {:016x}\ndisk {}\nblock-size {}\npieces-needed {}\npieces {}\n"
      "layout {}\nseed {}\n",
      kFirstLine, label.format, static_cast<std::uint64_t>(library.id), index_of(label.disk),
      library.block_size, library.redundancy.needed, library.redundancy.pieces,
      name_of(library.layout), library.seed);
  if (library.extent_blocks > 0) body += fmt::format("extent-blocks {}\n", library.extent_blocks);
  return fmt::format("{}checksum {:016x}\n", body, checksum(body));
}

Label parse_label(std::string_view text, std::string_view subject) {
  const auto version = number<std::uint64_t>(text, "format");
  if (text.starts_with(kFirstLine) && version > kLabelFormat)
    throw NewerFormat(subject, version, kLabelFormat);

  Label label{.format = static_cast<std::uint32_t>(version)};
  label.library.id = LibraryId{number<std::uint64_t>(text, "library", kHex)};
  label.library.block_size = number<std::uint32_t>(text, "block-size");
  label.library.redundancy = {number<std::uint32_t>(text, "pieces-needed"),
                              number<std::uint32_t>(text, "pieces")};
  label.library.seed = number<std::uint64_t>(text, "seed");
  label.library.extent_blocks = number<std::uint32_t>(text, "extent-blocks");
  label.disk = DiskId{number<std::uint32_t>(text, "disk")};
  for (const auto& [name, layout] : scheduler::kLayoutNames) {
    if (name == field(text, "layout")) label.library.layout = layout;
  }
  if (print_label(label) != text) throw std::runtime_error(fmt::format("{} is damaged", subject));
  return label;
}

}  // namespace stripecast::storage
