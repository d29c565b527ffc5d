#pragma once

#include <fmt/format.h>

#include <string>

#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {

inline std::string srt_of(std::string_view text, int from = 1, int until = 3) {
  return fmt::format("1\n00:00:{:02},000 --> 00:00:{:02},000\n{}\n", from, until, text);
}

// The part of a URL that a request line has.
inline std::string target_of(std::string_view url) {
  return std::string(url.substr(url.find('/', url.find("://") + 3)));
}

class ArchiveFixture : public ApiFixture {
 protected:
  std::string edit(const std::string& name, const Arguments& flags) {
    return must_run(command("edit", Arguments{name} + flags));
  }

  // With the token, unless another `secret` is given.
  [[nodiscard]] HttpReply call(std::string_view method, const std::string& path,
                               std::string_view body = "", const std::string& secret = "") const {
    return request(http_port, method, path, body,
                   fmt::format("Authorization: Bearer {}\r\n", secret.empty() ? token() : secret));
  }

  [[nodiscard]] boost::json::value details(const std::string& name) const {
    return json("/api/clips/" + name);
  }

  [[nodiscard]] std::string text_of(const std::string& name, const std::string& file) const {
    return call("GET", target_of(http_url(name, file))).body;
  }

  // Of the clip's MP4, as the command exports it.
  [[nodiscard]] fs::path saved(const std::string& name) const {
    return write_file(folder / "saved.mp4", exported(name));
  }
};

inline std::vector<std::string> slice(const std::vector<std::string>& all, int first, int end) {
  return {all.begin() + first, all.begin() + end};
}

}  // namespace stripecast::tests
