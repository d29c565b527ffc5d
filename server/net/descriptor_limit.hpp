#pragma once

#include <cstddef>

namespace stripecast::server {

// As far as the hard limit allows. A library keeps three or more descriptors open for each disk.
void raise_descriptor_limit();
// How many more can be opened now.
[[nodiscard]] std::size_t descriptors_left();

}  // namespace stripecast::server
