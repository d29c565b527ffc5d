#pragma once

#include <boost/json/fwd.hpp>
#include <string>

namespace stripecast {

// JSON that people can read too: indented, and with 0.25 where Boost writes 2.5E-1.
[[nodiscard]] std::string print_json(const boost::json::value& value);

}  // namespace stripecast
