// A report's JSON as rows and columns.
#pragma once

#include <boost/json/array.hpp>

#include "client/report/report.hpp"

namespace stripecast::client {

// One flat object for each of its "results" or "trials", or else one for all of it. A key within an
// object is joined to that object's with an underscore, and lists are left out.
[[nodiscard]] boost::json::array result_rows(const boost::json::object& json);

// Empty for null.
[[nodiscard]] std::string print_cell(const boost::json::value& value);

// The time series if there is one, or else the results. A report without figure keys gives its
// tables.
[[nodiscard]] std::string print_csv(const Report& report);

}  // namespace stripecast::client
