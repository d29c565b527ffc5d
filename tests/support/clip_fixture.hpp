#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <boost/json.hpp>

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {

// Plays a URL in Chromium. The steps are those of tests/browser/page.js.
inline void watch_in_browser(const std::string& player, const std::string& address,
                             std::string_view steps) {
  const Finished finished =
      run(Arguments{"node", STRIPECAST_SOURCES "/tests/browser/drive.js", player, address} +
          words(steps));
  EXPECT_EQ(finished.status, 0) << player << ": " << finished.err;
}

// A running server, to which files are added as the clip "clip", each in place of the last.
class ClipFixture : public ProgramFixture {
 protected:
  void SetUp() override {
    init();
    serve();
  }

  // Returns what `add` said.
  std::string take(const fs::path& file, std::string_view flags = "") {
    const Finished added =
        run(command("add", Arguments{file} + words("--name clip --replace") + words(flags)));
    EXPECT_EQ(added.status, 0) << added.err;
    return added.err;
  }

  [[nodiscard]] std::string url(const std::string& file = "video.mp4") const {
    return http_url("clip", file);
  }
  [[nodiscard]] std::string body(const std::string& file) const { return get(url(file)).body; }
  [[nodiscard]] boost::json::value details() const {
    return boost::json::parse(get("/api/clips/clip").body);
  }

  // Writes the file with ffmpeg, whose `arguments` may name the folder as {0}.
  fs::path make(const std::string& name, std::string_view arguments) {
    ffmpeg(words(fmt::format(fmt::runtime(arguments), folder.path().string())) +
           Arguments{folder / name});
    return folder / name;
  }
};

}  // namespace stripecast::tests
