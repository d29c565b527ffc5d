#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <boost/algorithm/string/replace.hpp>
#include <csignal>
#include <fstream>

#include "support/text.hpp"
#include "tests/bench/bench.hpp"
#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {

using Replacements = std::vector<std::pair<std::string, std::string>>;

inline std::string from_manual(const std::string& file, const Replacements& replacements = {}) {
  std::string text = read_file(fs::path(STRIPECAST_SOURCES) / "docs" / file);
  for (const auto& [from, to] : replacements) {
    EXPECT_THAT(text, testing::HasSubstr(from)) << file;
    boost::algorithm::replace_all(text, from, to);
  }
  return text;
}

// The shell example with that number on a page of the manual.
inline std::string example_in(const std::string& page, int number,
                              const Replacements& replacements = {}) {
  constexpr std::string_view kFence = "```sh\n";
  const std::string text = from_manual(page, replacements);
  std::size_t start = 0;
  for (; number >= 0; --number) start = text.find(kFence, start) + kFence.size();
  return text.substr(start, text.find("```", start) - start);
}

// A library called "films", for the manual's examples.
class SiteFixture : public ApiFixture {
 protected:
  SiteFixture() { library = folder / "films"; }

  void TearDown() override {
    for (const pid_t id : detached_) {
      // One that has been replaced may have ended, and its id be another's by now.
      if (std::error_code gone;
          fs::read_symlink(fmt::format("/proc/{}/cwd", id), gone) != fs::canonical(folder.path()))
        continue;
      ::kill(id, SIGINT);
      EXPECT_TRUE(eventually([id] { return has_ended(id); }));
    }
    ApiFixture::TearDown();
  }

  [[nodiscard]] Arguments shell(const std::string& script) const {
    return {"env",         "--chdir",
            folder.path(), fmt::format("PATH={}:{}", STRIPECAST_PROGRAMS, std::getenv("PATH")),
            "sh",          "-ec",
            script};
  }

  // As the manual says, with these lines in the settings file.
  Finished upgrade(std::string_view settings = "") {
    write_file(folder / "films.toml",
               fmt::format("http = '127.0.0.1:0'\nrtsp = '127.0.0.1:0'\n{}", settings));
    const Finished finished = run(shell(example_in("upgrade.md", 0)));
    constexpr std::string_view kBeforeId = "as process ";
    if (const std::size_t place = finished.out.find(kBeforeId); place != std::string::npos)
      detached_.push_back(std::stoi(finished.out.substr(place + kBeforeId.size())));
    return finished;
  }

  // Nobody may be there to collect its status.
  static bool has_ended(pid_t id) {
    std::ifstream file(fmt::format("/proc/{}/stat", id));
    std::string line;
    return !std::getline(file, line) || line.find(") Z ") != std::string::npos;
  }

  void expect_old_server_to_end() {
    const Finished old = std::exchange(server, nullptr)->wait();
    EXPECT_EQ(old.status, 0) << old.err;
    EXPECT_THAT(old.err, testing::Not(testing::ContainsRegex("error|failed")));
  }

 private:
  std::vector<pid_t> detached_;
};

}  // namespace stripecast::tests
