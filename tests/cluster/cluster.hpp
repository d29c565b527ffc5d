#pragma once

#include "tests/support/site.hpp"

namespace stripecast::tests {

// One node: a library in a folder of its own, and perhaps its server.
class Node : public Site {
 public:
  using Site::add, Site::clip_names, Site::command, Site::exported, Site::get, Site::http_url,
      Site::rtsp_url, Site::init;
  using Site::http_port, Site::rtsp_port, Site::library, Site::serve, Site::server, Site::stat,
      Site::stats, Site::stop, Site::TearDown;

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
  void start_behind_proxy(const std::string& serve_flags = "");
  static void stop_store();
  static void resume_store();

  TemporaryFolder folder;
  std::string origin;
  std::array<Node, 3> nodes;
  Node front;  // Only its ports, which are HAProxy's.

 private:
  std::unique_ptr<Process> proxy_;
};

}  // namespace stripecast::tests
