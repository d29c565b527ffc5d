#pragma once

#include <span>
#include <string>

#include "client/report/report.hpp"

namespace stripecast::client {

// One picture, with the charts side by side.
[[nodiscard]] std::string print_svg(std::span<const Chart> charts);

}  // namespace stripecast::client
