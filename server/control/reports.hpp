// What storage reports, as JSON: for the API, and between a command and the server.
#pragma once

#include <boost/json/value.hpp>

#include "storage/engine/engine_stats.hpp"
#include "storage/upkeep/findings.hpp"

namespace stripecast::server {

[[nodiscard]] boost::json::array describe_disks(std::span<const storage::DiskStats> disks);

[[nodiscard]] boost::json::object describe(const storage::Progress& progress);
[[nodiscard]] storage::Progress to_progress(const boost::json::value& value);

[[nodiscard]] boost::json::object describe(const storage::Findings& findings);
[[nodiscard]] storage::Findings to_findings(const boost::json::value& value);

}  // namespace stripecast::server
