#include "server/access/cipher.hpp"

#include <openssl/evp.h>

#include <stdexcept>

#include "support/bytes.hpp"

namespace stripecast::server {
namespace {

void check(int status) {
  if (status != 1) throw std::runtime_error("cannot encrypt a segment");
}

const unsigned char* start_of(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

}  // namespace

SegmentCipher::SegmentCipher(std::string_view key, std::uint64_t segment)
    : context_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
  std::string vector(kBlockBytes - sizeof segment, '\0');
  put_number(vector, segment, sizeof segment);
  check(EVP_EncryptInit_ex(context_.get(), EVP_aes_128_cbc(), nullptr, start_of(key),
                           start_of(vector)));
}

std::string SegmentCipher::encrypt(std::string_view plain, bool is_last) {
  std::string secret(plain.size() + 2 * kBlockBytes, '\0');
  auto* const out = reinterpret_cast<unsigned char*>(secret.data());
  int size = 0;
  int padding = 0;
  check(EVP_EncryptUpdate(context_.get(), out, &size, start_of(plain),
                          static_cast<int>(plain.size())));
  if (is_last) check(EVP_EncryptFinal_ex(context_.get(), out + size, &padding));
  secret.resize(size + padding);
  return secret;
}

}  // namespace stripecast::server
