#pragma once

#include <filesystem>

#include "client/report/report.hpp"

namespace stripecast::client {

// Throws if it could not be written, which is better found out before a long run.
void check_report_file(const std::filesystem::path& file);

// In the format that its extension names.
void write_report_file(const Report& report, const std::filesystem::path& file);

}  // namespace stripecast::client
