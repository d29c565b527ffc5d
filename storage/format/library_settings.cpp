#include "storage/format/library_settings.hpp"

#include <random>

namespace stripecast::storage {

std::uint64_t random_number() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>(1, INT64_MAX)(device);
}

}  // namespace stripecast::storage
