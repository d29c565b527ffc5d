#pragma once

#include "storage/library/library.hpp"

namespace stripecast::server {

// Gives a library on real drives an extent size if it has none, and logs it if its clips would gain
// from `restripe`, or if the policy is one that extents hinder. No failure here stops a server.
void check_extents(storage::Library& library);

}  // namespace stripecast::server
