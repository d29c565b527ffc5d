#include "server/access/token.hpp"

#include <fcntl.h>
#include <openssl/rand.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "storage/catalog/catalog.hpp"
#include "storage/io/file.hpp"
#include "support/encoding.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFileName = "token";
constexpr std::size_t kMaxToken = 1024;

std::string checked(std::string_view token, const std::string& source) {
  token = trim(token);
  if (token.empty() || token.size() >= kMaxToken ||
      std::ranges::any_of(token, [](char each) { return each <= ' ' || each > '~'; })) {
    throw std::runtime_error(source + " must hold one word of printable ASCII");
  }
  return std::string(token);
}

}  // namespace

std::string make_secret() {
  std::string secret(24, '\0');
  if (RAND_bytes(reinterpret_cast<unsigned char*>(secret.data()),
                 static_cast<int>(secret.size())) != 1)
    throw std::runtime_error("cannot make a random secret");
  return to_hex(secret);
}

void make_token(const fs::path& library) {
  const fs::path draft = library / (".token-" + std::to_string(::getpid()));
  fs::remove(draft);
  const storage::File file(draft, O_WRONLY | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR);
  file.write(0, make_secret() + "\n");
  file.sync();
  storage::Ownership::of_library(library).apply(draft, true);
  fs::rename(draft, library / kFileName);
  storage::sync_folder(library);
}

std::string read_token(const fs::path& library) {
  if (const char* const given = std::getenv("STRIPECAST_TOKEN"); given != nullptr && *given != '\0')
    return checked(given, "STRIPECAST_TOKEN");
  storage::Catalog::require(library);
  const fs::path path = library / kFileName;
  if (!fs::exists(path)) make_token(library);
  return checked(storage::File(path, O_RDONLY).read(0, kMaxToken), path.string());
}

}  // namespace stripecast::server
