// One command, run for several values of its flags.
#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "client/report/report.hpp"

namespace stripecast::client {

// Flags without their dashes, each with a value as it would be typed.
using SweepPoint = std::vector<std::pair<std::string, std::string>>;

// Every combination of sweeps such as "copies=1,2,3" and "cache=1GiB:4GiB:1GiB". Throws UsageError.
[[nodiscard]] std::vector<SweepPoint> list_sweep_points(std::span<const std::string> sweeps);

// Such as "--copies 2 --cache 1GiB".
[[nodiscard]] std::string print_flags(const SweepPoint& point);

// There is a report for each of the first points, and at least one.
[[nodiscard]] Report report_sweep(std::span<const SweepPoint> points,
                                  std::span<const Report> reports);

}  // namespace stripecast::client
