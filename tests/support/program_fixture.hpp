#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <boost/json/value.hpp>
#include <cstdint>
#include <memory>
#include <string>

#include "tests/support/connection.hpp"
#include "tests/support/ffmpeg.hpp"

namespace stripecast::tests {

inline constexpr const char* kStripecast = STRIPECAST_PROGRAMS "/stripecast";

// A fixture with a library in a temporary folder, run by the real program. A server that is still
// up at the end must stop cleanly.
class ProgramFixture : public testing::Test {
 protected:
  void TearDown() override;

  // `stripecast COMMAND LIBRARY ARGUMENTS...`
  [[nodiscard]] Arguments command(const std::string& name, const Arguments& arguments = {}) const;
  // Small blocks, so that short clips span many.
  void init(std::string_view flags = "--block-size 64KiB");
  // Makes the library first if need be.
  void add(const fs::path& file, const Arguments& flags = {});
  [[nodiscard]] std::string exported(const std::string& name) const;
  [[nodiscard]] std::vector<std::string> clip_names() const;

  void serve(std::string_view flags = "");
  Finished stop();
  [[nodiscard]] std::string http_url(const std::string& name,
                                     const std::string& file = "video.mp4") const;
  [[nodiscard]] std::string rtsp_url(const std::string& name) const;
  [[nodiscard]] HttpReply get(std::string_view target, std::string_view headers = "") const;
  // What the names of its HLS and DASH parts start with.
  [[nodiscard]] std::string version_of(const std::string& name) const;
  [[nodiscard]] boost::json::value stats() const;
  [[nodiscard]] double stat(std::string_view name) const;
  [[nodiscard]] double disks_total(std::string_view name) const;
  [[nodiscard]] double bytes_read() const { return disks_total("bytes_read"); }

  TemporaryFolder folder;
  fs::path library = folder / "library";
  std::unique_ptr<Process> server;
  Arguments program{kStripecast};  // With anything to run it under.
  std::uint16_t http_port = 0;
  std::uint16_t rtsp_port = 0;
};

// Exit status 1, and a single line that has `cause` in it.
void expect_failure(const Finished& finished, const std::string& cause);

}  // namespace stripecast::tests
