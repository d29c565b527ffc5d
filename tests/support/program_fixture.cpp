#include "tests/support/program_fixture.hpp"

#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <csignal>

#include "media/adaptive/playlist_reader.hpp"
#include "support/encoding.hpp"

namespace stripecast::tests {
namespace {

std::uint16_t port_after(const std::string& text, std::string_view start) {
  return static_cast<std::uint16_t>(std::stoi(text.substr(text.find(start) + start.size())));
}

}  // namespace

void ProgramFixture::TearDown() {
  if (!server) return;
  const Finished finished = stop();
  EXPECT_EQ(finished.status, 0);
  if (HasFailure()) fmt::print("The server's log:\n{}", finished.err);
}

Arguments ProgramFixture::command(const std::string& name, const Arguments& arguments) const {
  return program + words(name) + Arguments{library} + arguments;
}

void ProgramFixture::init(std::string_view flags) { must_run(command("init", words(flags))); }

void ProgramFixture::add(const fs::path& file, const Arguments& flags) {
  if (!fs::exists(library)) init();
  must_run(command("add", Arguments{file} + flags));
}

std::string ProgramFixture::exported(const std::string& name) const {
  return must_run(command("export", {name, "-"}));
}

std::vector<std::string> ProgramFixture::clip_names() const {
  std::vector<std::string> names;
  const boost::json::value listing = boost::json::parse(must_run(command("ls", {"--json"})));
  for (const auto& clip : listing.at("clips").as_array()) {
    names.emplace_back(clip.at("name").as_string());
  }
  return names;
}

void ProgramFixture::serve(std::string_view flags) {
  server = std::make_unique<Process>(
      command("serve", words("--http 127.0.0.1:0 --rtsp 127.0.0.1:0") + words(flags)));
  const auto is_up = [this] { return server->out().find("Ctrl-C") != std::string::npos; };
  if (!eventually([&] { return is_up() || !server->is_running(); }) || !is_up()) {
    throw std::runtime_error("the server did not start: " + server->err());
  }
  http_port = port_after(server->out(), "http://127.0.0.1:");
  rtsp_port = port_after(server->out(), "rtsp://127.0.0.1:");
}

Finished ProgramFixture::stop() {
  const std::unique_ptr<Process> stopping = std::move(server);
  stopping->signal(SIGINT);
  return stopping->wait();
}

std::string ProgramFixture::http_url(const std::string& name, const std::string& file) const {
  return fmt::format("http://127.0.0.1:{}/clips/{}/{}", http_port, percent_encode(name), file);
}

std::string ProgramFixture::rtsp_url(const std::string& name) const {
  return fmt::format("rtsp://127.0.0.1:{}/{}", rtsp_port, percent_encode(name));
}

HttpReply ProgramFixture::get(std::string_view target, std::string_view headers) const {
  return Connection(http_port).get(target, headers);
}

std::string ProgramFixture::version_of(const std::string& name) const {
  const std::string uri =
      media::read_master_playlist(get(http_url(name, "master.m3u8")).body).at(0).video;
  return uri.substr(0, uri.find('-'));
}

boost::json::value ProgramFixture::stats() const {
  return boost::json::parse(get("/api/stats").body);
}

double ProgramFixture::stat(std::string_view name) const {
  return stats().at(name).to_number<double>();
}

double ProgramFixture::disks_total(std::string_view name) const {
  double total = 0;
  const boost::json::value all = stats();
  for (const auto& disk : all.at("disks").as_array()) {
    total += disk.at(name).to_number<double>();
  }
  return total;
}

void expect_failure(const Finished& finished, const std::string& cause) {
  EXPECT_EQ(finished.status, 1) << cause;
  EXPECT_THAT(finished.err, testing::HasSubstr(cause));
  EXPECT_EQ(std::ranges::count(finished.err, '\n'), 1) << finished.err;
}

}  // namespace stripecast::tests
