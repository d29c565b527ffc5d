// The flags that say what viewers do, which `load` shares with the simulations.
#pragma once

#include <CLI/CLI.hpp>
#include <filesystem>

#include "client/workload/workload.hpp"

namespace stripecast::client {

// Within a view. `share_flag` is the name, or names, of the share of views that seek.
void define_behaviour(CLI::App& command, ViewerBehaviour& behaviour, const std::string& share_flag);
// When they come, and for how long.
void define_arrivals(CLI::App& command, Workload& workload, std::filesystem::path& trace_file);

// Unless --duration is given, the run lasts until the trace's views have ended. One that says no
// length is taken to last `usual_length`.
void apply_trace(const CLI::App& command, const std::filesystem::path& file,
                 Workload::Time usual_length, Workload& workload);

}  // namespace stripecast::client
