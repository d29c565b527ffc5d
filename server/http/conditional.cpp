#include "server/http/conditional.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace stripecast::server {
namespace {

bool lists_etag(std::string_view header, std::string_view etag, bool allows_weak) {
  return std::ranges::any_of(split(header, ','), [&](std::string_view listed) {
    if (allows_weak && listed.starts_with("W/")) listed.remove_prefix(2);
    return listed == "*" || listed == etag;
  });
}

// A position too large for us is still a position, past the end of anything.
std::optional<std::uint64_t> parse_position(std::string_view digits) {
  if (digits.empty() || digits.find_first_not_of("0123456789") != std::string_view::npos) {
    return std::nullopt;
  }
  return parse_number<std::uint64_t>(digits).value_or(UINT64_MAX);
}

// Empty for a header that is malformed or has several ranges, which we may ignore.
std::optional<std::pair<std::uint64_t, std::uint64_t>> parse_range(std::string_view header,
                                                                   std::uint64_t size) {
  const auto [unit, range] = split_once(header, '=');
  if (!equals_ignoring_case(unit, "bytes") || range.find('-') == std::string_view::npos) {
    return std::nullopt;
  }
  const auto [first_text, last_text] = split_once(trim(range), '-');
  const auto first = parse_position(first_text);
  const auto last = parse_position(last_text);
  if (first_text.empty() && last) return std::pair(size - std::min(size, *last), size);
  if (first && last_text.empty()) return std::pair(*first, size);
  if (first && last >= first) return std::pair(*first, *last < size ? *last + 1 : size);
  return std::nullopt;
}

}  // namespace

RangeResponse select_bytes(const HttpRequest& request, const Representation& content) {
  if (const auto tags = request.header("If-Match");
      tags && !lists_etag(*tags, content.etag, false)) {
    throw HttpError(HttpStatus::kPreconditionFailed, "the clip has changed");
  }
  RangeResponse selection;
  HttpHead& head = selection.head;
  head.headers = {{"ETag", content.etag}, {"Cache-Control", std::string(content.cache_control)}};
  if (lists_etag(request.header("If-None-Match").value_or(""), content.etag, true)) {
    head.status = HttpStatus::kNotModified;
    return selection;
  }
  head.headers.emplace_back("Content-Type", content.content_type);
  head.headers.emplace_back("Accept-Ranges", "bytes");
  head.content_length = content.size;
  if (request.method != "GET") return selection;

  selection.end = content.size;
  const auto range = parse_range(request.header("Range").value_or(""), content.size);
  if (!range || request.header("If-Range").value_or(content.etag) != content.etag) return selection;
  if (range->first >= content.size) {
    throw HttpError(HttpStatus::kRangeNotSatisfiable, "the range lies past the end",
                    {{"Content-Range", fmt::format("bytes */{}", content.size)}});
  }
  std::tie(selection.begin, selection.end) = *range;
  head.status = HttpStatus::kPartialContent;
  head.content_length = selection.end - selection.begin;
  head.headers.emplace_back("Content-Range", fmt::format("bytes {}-{}/{}", selection.begin,
                                                         selection.end - 1, content.size));
  return selection;
}

}  // namespace stripecast::server
