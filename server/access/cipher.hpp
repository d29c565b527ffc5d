#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

struct evp_cipher_ctx_st;

namespace stripecast::server {

// AES-128 for one HLS segment: CBC with padding, from the segment's number (RFC 8216, 5.2).
class SegmentCipher {
 public:
  SegmentCipher(std::string_view key, std::uint64_t segment);

  [[nodiscard]] static constexpr std::uint64_t size_of(std::uint64_t plain) {
    return (plain / kBlockBytes + 1) * kBlockBytes;
  }
  [[nodiscard]] std::string encrypt(std::string_view plain, bool is_last);

 private:
  static constexpr std::size_t kBlockBytes = 16;

  std::shared_ptr<evp_cipher_ctx_st> context_;
};

}  // namespace stripecast::server
