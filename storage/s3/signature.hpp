// AWS Signature Version 4. libcurl has one too, but its releases differ in how they escape a URL
// for it, and some sign a "+" wrongly.
#pragma once

#include <chrono>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/s3/account.hpp"

namespace stripecast::storage {

[[nodiscard]] std::string sha256_in_hex(std::string_view bytes);

// Returns `headers` ("Name: value"), and those that sign the request. The path and the query of
// `url` must be escaped by percent_encode(), and its parameters be in order, each with its "=".
[[nodiscard]] std::vector<std::string> signed_headers(const S3Account& account,
                                                      std::string_view method, std::string_view url,
                                                      std::string_view body,
                                                      std::span<const std::string> headers,
                                                      std::chrono::system_clock::time_point now);

}  // namespace stripecast::storage
