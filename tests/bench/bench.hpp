#pragma once

#include <fmt/format.h>

#include <boost/json/parse.hpp>

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {

inline Arguments bench(std::string_view arguments) {
  return Arguments{STRIPECAST_PROGRAMS "/stripecast-bench"} + words(arguments);
}

class JsonOutput {
 public:
  explicit JsonOutput(const Arguments& arguments)
      : json_(boost::json::parse(must_run(arguments + Arguments{"--json"}))) {}

  double operator[](std::string_view name) const { return json_.at(name).to_number<double>(); }
  [[nodiscard]] const boost::json::value& json() const { return json_; }

 private:
  boost::json::value json_;
};

class Load : public ProgramFixture {
 protected:
  [[nodiscard]] Arguments load(std::string_view flags) const {
    return bench(fmt::format("load http://127.0.0.1:{} {}", http_port, flags));
  }
};

}  // namespace stripecast::tests
