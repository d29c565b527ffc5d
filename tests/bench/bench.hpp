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

// For IP:127.0.0.1, as cert.pem and key.pem.
inline void make_loopback_certificate(const fs::path& folder) {
  must_run(words("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext "
                 "subjectAltName=IP:127.0.0.1 -subj /CN=test") +
           Arguments{"-keyout", folder / "key.pem", "-out", folder / "cert.pem"});
}

class Load : public ProgramFixture {
 protected:
  [[nodiscard]] Arguments load(std::string_view flags) const {
    return bench(fmt::format("load http://127.0.0.1:{} {}", http_port, flags));
  }
};

}  // namespace stripecast::tests
