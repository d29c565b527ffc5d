// What `load` and `simulate` both say of their viewers.
#pragma once

#include "client/report/report.hpp"
#include "client/workload/viewing_results.hpp"

namespace stripecast::client {

// Views, refusals and errors count over the whole run, and the rest after the warm-up.
[[nodiscard]] boost::json::object viewing_figures(const ViewingResults& results,
                                                  const Workload& workload);

// With one table, the plots and the time series. It has no title or settings yet.
[[nodiscard]] Report report_viewing(const ViewingResults& results, const Workload& workload);

// A finding for each cause of errors, and for arrivals that were left out.
void add_viewing_findings(const ViewingResults& results, Report& report);

}  // namespace stripecast::client
