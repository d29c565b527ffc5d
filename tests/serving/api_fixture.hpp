#pragma once

#include <boost/json/parse.hpp>

#include "support/text.hpp"
#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {

// A server as its owner sees it, through the real curl.
class ApiFixture : public ProgramFixture {
 protected:
  [[nodiscard]] std::string token() const { return std::string(trim(must_run(command("token")))); }
  [[nodiscard]] std::string origin() const {
    return "http://127.0.0.1:" + std::to_string(http_port);
  }

  [[nodiscard]] Arguments curl(const std::string& path, const Arguments& options = {}) const {
    return Arguments{"curl",         "--noproxy",    "*",
                     "--silent",     "--path-as-is", "--write-out",
                     "%{http_code}", "--header",     "Authorization: Bearer " + token(),
                     origin() + path} +
           options;
  }

  [[nodiscard]] HttpReply ask(const std::string& path, const Arguments& options = {}) const {
    const std::string out = must_run(curl(path, options));
    return {.status = std::stoi(out.substr(out.size() - 3)), .body = out.substr(0, out.size() - 3)};
  }

  [[nodiscard]] boost::json::value json(const std::string& path) const {
    return boost::json::parse(ask(path).body);
  }

  // Returns its secret.
  [[nodiscard]] std::string make_key(const std::string& name, std::string_view flags) const {
    return std::string(trim(must_run(command("key add", Arguments{name} + words(flags)))));
  }

  // For MP4, HLS, DASH and RTSP.
  [[nodiscard]] std::vector<std::string> links(const std::string& name,
                                               const std::string& life = "1h") const {
    const std::string out = must_run(command("link", {name, "--expires", life}));
    const std::vector<std::string_view> lines = split(out, '\n');
    return {lines.begin(), lines.end()};
  }
};

}  // namespace stripecast::tests
