#include "storage/s3/store_probe.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <functional>

namespace stripecast::storage {

std::vector<std::string> probe_store(Bucket& bucket, const std::string& key) {
  const std::string first = "0123456789";
  bucket.put(key, first);

  std::vector<std::string> fatal;
  std::vector<std::string> lesser;
  const auto check = [](std::vector<std::string>& lacks, std::string_view lack,
                        const std::function<bool()>& works) {
    try {
      if (!works()) lacks.emplace_back(lack);
    } catch (const StoreUnavailable& error) {
      lacks.push_back(fmt::format("{} ({})", lack, error.what()));
    }
  };
  const auto stored = [&](const std::string& range = "") {
    return bucket.get(key, range).value_or(S3Reply());
  };
  check(fatal, "it does not serve ranges of an object",
        [&] { return stored("2-4").body == first.substr(2, 3); });
  check(fatal, "it does not list an object that has just been written",
        [&] { return !bucket.list(key).empty(); });
  check(
      fatal,
      "it lacks conditional writes with If-None-Match, so nodes could overwrite each other's clips",
      [&] { return !bucket.put_if(key, "second", std::nullopt); });
  check(lesser,
        "ignores If-Match, so of two changes at once, one may be lost or take minutes to spread",
        [&] { return !bucket.put_if(key, "third", std::string(32, '0')); });
  check(lesser, "refuses writes with If-Match, so clips cannot be replaced or edited",
        [&] { return bucket.put_if(key, "fourth", stored().etag).has_value(); });
  check(lesser, "takes no multipart uploads, so no video of over 16MiB can be added", [&] {
    bucket.try_multipart(key);
    return true;
  });
  check(lesser, "does not erase objects, so clips cannot be removed", [&] {
    bucket.erase(key, kReadRetryTime);
    return !bucket.get(key);
  });
  if (!fatal.empty())
    throw std::runtime_error(
        fmt::format("the store cannot hold a library: {}", fmt::join(fatal, "; ")));
  for (std::string& lack : lesser) lack.insert(0, "the store ");
  return lesser;
}

}  // namespace stripecast::storage
