#pragma once

#include "support/error.hpp"

namespace stripecast::storage {

// A blob cannot be had from the origin for now, although others can.
struct BlobUnavailable : ErrorOfKind<ErrorKind::kUnavailable> {
  using ErrorOfKind::ErrorOfKind;
};

}  // namespace stripecast::storage
