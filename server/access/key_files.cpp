#include "server/access/key_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <openssl/sha.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "server/access/token.hpp"
#include "storage/catalog/catalog.hpp"
#include "storage/io/file.hpp"
#include "storage/s3/signature.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kKeysFolder = "keys";
constexpr std::ptrdiff_t kMaxKeys = 10'000;
constexpr std::size_t kMaxKeyFile = 16 << 10;
constexpr std::size_t kHashDigits = std::size_t{2} * SHA256_DIGEST_LENGTH;

Key read_key(const std::filesystem::path& file) {
  const std::string text = storage::File(file, O_RDONLY).read(0, kMaxKeyFile);
  const auto [hash, description] = split_once(text, '\n');
  boost::system::error_code malformed;
  Key key = parse_key(boost::json::parse(description, malformed));
  if (hash.size() != kHashDigits || key.name != file.filename()) throw InputError("it is damaged");
  key.hash = hash;
  return key;
}

}  // namespace

// A secret is random and long, so it needs neither a salt nor a slow hash.
std::string hash_secret(std::string_view secret) { return storage::sha256_in_hex(secret); }

std::vector<Key> read_keys(const std::filesystem::path& library) {
  storage::Catalog::require(library);
  std::vector<Key> keys;
  if (!std::filesystem::exists(library / kKeysFolder)) return keys;
  for (const auto& file : std::filesystem::directory_iterator(library / kKeysFolder)) {
    if (file.path().filename().native().starts_with('.')) continue;
    try {
      keys.push_back(read_key(file));
    } catch (const std::runtime_error& error) {
      if (file.exists())
        spdlog::warn("the key in {} is not used: {}", file.path().string(), error.what());
    }
  }
  std::ranges::sort(keys, {}, &Key::name);
  return keys;
}

std::string store_key(const std::filesystem::path& library, const Key& key) {
  if (storage::Catalog(library).node())
    throw UsageError(
        "a cluster's node takes no keys, since the other nodes would not know of them or of their "
        "revocation");
  const std::filesystem::path folder = library / kKeysFolder;
  const auto ownership = storage::Ownership::of_library(library);
  if (std::filesystem::create_directory(folder)) {
    ownership.apply(folder);
    storage::sync_folder(library);
  }
  require_usage(std::distance(std::filesystem::directory_iterator(folder), {}) < kMaxKeys,
                fmt::format("a library can have at most {} keys", kMaxKeys));
  std::string secret = make_secret();
  const std::string hash = hash_secret(secret);
  const std::filesystem::path draft = folder / ("." + hash);
  const storage::File file(draft, O_WRONLY | O_CREAT | O_EXCL, S_IRUSR | S_IWUSR);
  file.write(0, fmt::format("{}\n{}\n", hash, boost::json::serialize(describe(key))));
  file.sync();
  ownership.apply(draft, true);
  std::error_code error;
  std::filesystem::create_hard_link(draft, folder / key.name, error);
  std::filesystem::remove(draft);
  if (error == std::errc::file_exists)
    throw Error(ErrorKind::kConflict, fmt::format("there is a key named {:?} already", key.name));
  if (error)
    storage::throw_system_error("cannot store the key in " + folder.string(), error.value());
  storage::sync_folder(folder);
  return secret;
}

void erase_key(const std::filesystem::path& library, std::string_view name) {
  storage::Catalog::require(library);
  check_key_name(name);
  if (!std::filesystem::remove(library / kKeysFolder / name))
    throw Error(ErrorKind::kNotFound, fmt::format("there is no key named {:?}", name));
  storage::sync_folder(library / kKeysFolder);
}

}  // namespace stripecast::server
