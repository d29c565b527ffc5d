#pragma once

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {

// One node: a library in a folder of its own, and perhaps its server.
class Node : public ProgramFixture {
 public:
  using ProgramFixture::add, ProgramFixture::clip_names, ProgramFixture::command,
      ProgramFixture::exported, ProgramFixture::get, ProgramFixture::http_url,
      ProgramFixture::rtsp_url, ProgramFixture::init;
  using ProgramFixture::http_port, ProgramFixture::rtsp_port, ProgramFixture::library,
      ProgramFixture::serve, ProgramFixture::server, ProgramFixture::stat, ProgramFixture::stats,
      ProgramFixture::stop, ProgramFixture::TearDown;

  [[nodiscard]] std::int64_t fetched_blocks() const {
    return stats().at("origin").at("blocks_fetched").as_int64();
  }
  [[nodiscard]] std::int64_t stored_bytes() const;

 private:
  void TestBody() override {}
};

// Nodes of a new origin in Ceph's real gateway, which all these tests share since it is slow to
// start.
class Cluster : public testing::Test {
 public:
  static void SetUpTestSuite();
  static void TearDownTestSuite();

 protected:
  void SetUp() override;
  void TearDown() override;

  void start(Node& node, const std::string& init_flags = "", const std::string& serve_flags = "");
  // Starts all nodes, and the real HAProxy with the project's configuration.
  void start_behind_proxy(const std::string& serve_flags = "", bool redirects = false);
  void wait_for_idle_proxy() const;
  static void stop_store();
  static void resume_store();

  TemporaryFolder folder;
  std::string origin;
  std::array<Node, 3> nodes;
  Node front;  // Only its ports, which are HAProxy's.

 private:
  std::unique_ptr<Process> proxy_;
  std::uint16_t proxy_stats_port_ = 0;
};

}  // namespace stripecast::tests
