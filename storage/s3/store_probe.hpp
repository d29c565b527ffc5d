#pragma once

#include <string>
#include <vector>

#include "storage/s3/bucket.hpp"

namespace stripecast::storage {

// Tries what a library needs of its store, on an object with that `key` which it erases again.
// Throws if the store cannot hold a library. Returns a sentence for each lesser thing that it
// lacks.
[[nodiscard]] std::vector<std::string> probe_store(Bucket& bucket, const std::string& key);

}  // namespace stripecast::storage
