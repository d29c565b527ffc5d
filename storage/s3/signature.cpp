#include "storage/s3/signature.hpp"

#include <fmt/chrono.h>
#include <fmt/ranges.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <map>

#include "support/text.hpp"

namespace stripecast::storage {
namespace {

using Digest = std::array<unsigned char, SHA256_DIGEST_LENGTH>;

const unsigned char* bytes_of(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

Digest hmac(std::span<const unsigned char> key, std::string_view text) {
  Digest digest{};
  HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), bytes_of(text), text.size(),
       digest.data(), nullptr);
  return digest;
}

std::string in_hex(const Digest& digest) { return fmt::format("{:02x}", fmt::join(digest, "")); }

}  // namespace

std::string sha256_in_hex(std::string_view bytes) {
  Digest digest{};
  SHA256(bytes_of(bytes), bytes.size(), digest.data());
  return in_hex(digest);
}

std::vector<std::string> signed_headers(const S3Account& account, std::string_view method,
                                        std::string_view url, std::string_view body,
                                        std::span<const std::string> headers,
                                        std::chrono::system_clock::time_point now) {
  if (const std::size_t scheme = url.find("://"); scheme != std::string_view::npos)
    url.remove_prefix(scheme + 3);
  const std::string_view authority = url.substr(0, url.find('/'));
  const std::string_view target = url.substr(authority.size());
  const std::string_view path = target.substr(0, target.find('?'));
  const std::string_view query = target.substr(std::min(target.size(), path.size() + 1));
  const std::string time =
      fmt::format("{:%Y%m%dT%H%M%SZ}", fmt::gmtime(std::chrono::system_clock::to_time_t(now)));
  const std::string body_hash = sha256_in_hex(body);

  std::map<std::string, std::string> fields{
      {"host", std::string(authority.substr(authority.rfind('@') + 1))},
      {"x-amz-content-sha256", body_hash},
      {"x-amz-date", time}};
  if (!account.session_token.empty()) fields["x-amz-security-token"] = account.session_token;
  for (const std::string& header : headers) {
    const std::string name = to_lower(split_once(header, ':').first);
    fields[name] = header.substr(name.size() + 2);
  }

  std::vector<std::string> lines;
  std::string canonical_fields;
  std::string names;
  for (const auto& [name, value] : fields) {
    lines.push_back(fmt::format("{}: {}", name, value));
    canonical_fields += fmt::format("{}:{}\n", name, value);
    names += (names.empty() ? "" : ";") + name;
  }
  const std::string request = fmt::format("{}\n{}\n{}\n{}\n{}\n{}", method, path, query,
                                          canonical_fields, names, body_hash);

  const std::string date = time.substr(0, time.find('T'));
  const std::string scope = fmt::format("{}/{}/s3/aws4_request", date, account.region);
  const std::string secret = "AWS4" + account.secret_key;
  Digest key = hmac({bytes_of(secret), secret.size()}, date);
  for (const char* part : {account.region.c_str(), "s3", "aws4_request"}) key = hmac(key, part);
  const Digest signature =
      hmac(key, fmt::format("AWS4-HMAC-SHA256\n{}\n{}\n{}", time, scope, sha256_in_hex(request)));
  lines.push_back(fmt::format(
      "Authorization: AWS4-HMAC-SHA256 Credential={}/{}, SignedHeaders={}, Signature={}",
      account.access_key, scope, names, in_hex(signature)));
  return lines;
}

}  // namespace stripecast::storage
