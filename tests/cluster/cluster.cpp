#include "tests/cluster/cluster.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <csignal>
#include <regex>

#include "storage/format/library_settings.hpp"
#include "support/text.hpp"
#include "tests/support/connection.hpp"

namespace stripecast::tests {
namespace {

std::unique_ptr<TemporaryFolder> store_folder;
std::unique_ptr<Process> store;

bool answers(const std::string& url) {
  return run({"curl", "--silent", "--fail", "--max-time", "5", url}).status == 0;
}

bool store_answers() { return answers(std::getenv("AWS_ENDPOINT_URL")); }

}  // namespace

std::int64_t Node::stored_bytes() const {
  std::int64_t bytes = 0;
  const boost::json::value all = stats();
  for (const auto& disk : all.at("disks").as_array()) bytes += disk.at("bytes_stored").as_int64();
  return bytes;
}

void Cluster::SetUpTestSuite() {
  store_folder = std::make_unique<TemporaryFolder>();
  store = std::make_unique<Process>(Arguments{"setpriv", "--pdeathsig", "KILL",
                                              fs::path(STRIPECAST_SOURCES) / "scripts/store",
                                              store_folder->path()});
  (void)eventually([] { return fs::exists(*store_folder / "env") || !store->is_running(); },
                   std::chrono::minutes(5));
}

void Cluster::TearDownTestSuite() {
  store.reset();
  store_folder.reset();
}

void Cluster::SetUp() {
  ASSERT_TRUE(fs::exists(*store_folder / "env")) << "The store did not start: " << store->err();
  const std::string variables =
      read_file(*store_folder / "env") + "STRIPECAST_TOKEN=the-token-that-all-nodes-share";
  for (const std::string_view line : split(variables, '\n')) {
    const auto [name, value] = split_once(line, '=');
    ::setenv(std::string(name).c_str(), std::string(value).c_str(), 1);
  }
  for (const char* name : {"AWS_ENDPOINT_URL_S3", "AWS_SESSION_TOKEN"}) ::unsetenv(name);
  if (!store_answers()) resume_store();
  origin = fmt::format("s3://films/trial+{:x}", storage::random_number());
}

void Cluster::TearDown() {
  for (Node& node : nodes) node.TearDown();
  if (proxy_ && HasFailure()) fmt::print("HAProxy's log:\n{}", proxy_->err());
}

void Cluster::start(Node& node, const std::string& init_flags, const std::string& serve_flags) {
  node.init(fmt::format("--block-size 64KiB --origin {} {}", origin, init_flags));
  node.serve(serve_flags);
}

void Cluster::start_behind_proxy(const std::string& serve_flags, bool redirects) {
  front.http_port = free_port();
  front.rtsp_port = free_port();
  Arguments command{"env", fmt::format("HTTP=127.0.0.1:{}", front.http_port),
                    fmt::format("RTSP=127.0.0.1:{}", front.rtsp_port)};
  for (int number = 1; Node & node : nodes) {
    start(node, "", "--proxy 127.0.0.1 " + serve_flags);
    if (redirects)
      command.push_back(fmt::format("NODE{}_URL=http://127.0.0.1:{}", number, node.http_port));
    command.push_back(fmt::format("NODE{}_HTTP=127.0.0.1:{}", number, node.http_port));
    command.push_back(fmt::format("NODE{}_RTSP=127.0.0.1:{}", number++, node.rtsp_port));
  }
  proxy_stats_port_ = free_port();
  const fs::path stats =
      write_file(folder / "stats.cfg",
                 fmt::format("frontend stats\n mode http\n bind 127.0.0.1:{}\n stats uri /\n",
                             proxy_stats_port_));
  proxy_ = std::make_unique<Process>(
      command + Arguments{"/usr/sbin/haproxy", "-db", "-f",
                          fs::path(STRIPECAST_SOURCES) / "docs/haproxy.cfg", "-f", stats});
  ASSERT_TRUE(eventually([this] {
    return answers(fmt::format("http://127.0.0.1:{}/healthz", front.http_port));
  })) << proxy_->err();
}

void Cluster::wait_for_idle_proxy() const {
  const std::string url = fmt::format("http://127.0.0.1:{}/;csv", proxy_stats_port_);
  // The columns begin with the queue, its peak and the sessions.
  const std::regex idle_http(R"(\nclips,BACKEND,\d+,\d+,0,)");
  const std::regex idle_rtsp(R"(\nrtsp,BACKEND,\d+,\d+,0,)");
  ASSERT_TRUE(eventually([&] {
    const std::string table = must_run({"curl", "--silent", "--noproxy", "*", url});
    return std::regex_search(table, idle_http) && std::regex_search(table, idle_rtsp);
  }));
}

void Cluster::stop_store() {
  store->signal(SIGUSR1);
  ASSERT_TRUE(eventually([] { return !store_answers(); }));
}

void Cluster::resume_store() {
  store->signal(SIGUSR2);
  ASSERT_TRUE(eventually(store_answers));
}

}  // namespace stripecast::tests
