#pragma once

#include <string>
#include <vector>

#include "client/comparison/contenders.hpp"

namespace stripecast::client {

// Says in plain words which wins where, a paragraph for each question. Figures that differ by no
// more than the seeds do, or by very little, count as equal.
[[nodiscard]] std::vector<std::string> verdict_on(const ContenderResults& results);

}  // namespace stripecast::client
