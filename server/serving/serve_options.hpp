#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "scheduler/policies/policy_kind.hpp"
#include "server/access/access_log.hpp"

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace stripecast::server {

struct ServeOptions {
  std::filesystem::path library;
  std::filesystem::path settings_file;

  std::string http = "127.0.0.1:8080";
  std::string rtsp = "127.0.0.1:8554";
  std::string https = "127.0.0.1:8443";
  std::string rtsps = "127.0.0.1:8322";
  std::filesystem::path tls_certificate;
  std::filesystem::path tls_key;
  std::vector<std::string> proxies;
  std::string base_path;
  std::optional<double> network_bit_rate;
  std::optional<unsigned> threads;
  std::size_t max_connections = 50'000;
  scheduler::Duration drain_time = std::chrono::seconds(30);
  bool takes_over = false;
  bool detaches = false;
  scheduler::Duration hand_over_time = std::chrono::hours(4);

  bool is_private = false;
  bool encrypts_hls = false;
  bool prints_login = false;
  std::filesystem::path access_log;
  LogFormat log_format = LogFormat::kText;

  std::optional<std::uint64_t> max_upload;
  std::optional<scheduler::Duration> max_conversion;
  std::filesystem::path watched_folder;
  std::filesystem::path export_folder;

  std::optional<std::uint64_t> cache_bytes;
  std::optional<std::uint64_t> capacity;
  scheduler::PolicyKind policy = scheduler::PolicyKind::kDeadline;
  std::optional<scheduler::Duration> round;
  std::optional<int> disk_budget;
  bool is_greedy = false;
  unsigned reserve_disks = 0;
  std::optional<scheduler::Duration> rebuild_after;
  std::optional<scheduler::Duration> scrub_every;
};

// Gives the command its flags, and has it serve.
void define_serve_flags(CLI::App& command, ServeOptions& options);
// Until SIGINT, or until it has drained after SIGTERM or a hand-over.
void serve(const ServeOptions& options);

}  // namespace stripecast::server
