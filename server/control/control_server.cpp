#include "server/control/control_server.hpp"

#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <algorithm>
#include <boost/json/value_to.hpp>

#include "server/clips/clip_name.hpp"
#include "server/control/reports.hpp"
#include "support/encoding.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

// A suspended `add` must not hold its slots for ever.
constexpr std::chrono::seconds kMaxSilence{60};
constexpr std::chrono::milliseconds kPauseAfterFailedAccept{100};

void add(const ControlChannel& channel, const json::value& request, LibraryClient& client) {
  const NewClip clip = to_new_clip(
      request, [&channel](std::span<std::byte> bytes) { channel.receive_bytes(bytes); });
  client.add(clip);
  if (!clip.base) return spdlog::info("added \"{}\"", clip.name);
  if (const auto edited = client.catalog().bare_manifest(clip.base->clip))
    spdlog::info("edited {:?}", edited->name);
}

json::object run_maintenance(const ControlChannel& channel, const json::value& request,
                             LibraryClient& client) {
  MaintenanceRequest work{
      static_cast<MaintenanceRequest::Kind>(request.at("kind").to_number<std::uint8_t>()),
      from_base64(text_at(request, "disk")).value(),
      json::value_to<std::vector<std::string>>(request.at("clips")),
      request.at("copies").to_number<std::uint32_t>()};
  if (const json::value* size = request.as_object().if_contains("extent_size"))
    work.extent_size = size->to_number<std::uint64_t>();
  if (const json::value* drive = request.as_object().if_contains("drive"))
    work.drive = drive->to_number<std::uint64_t>();
  return describe(client.run(
      work, [&channel](const storage::Progress& progress) { channel.send(describe(progress)); }));
}

// Returns the reply.
json::object carry_out(const ControlChannel& channel, const json::value& request,
                       LibraryClient& client, KeySet& keys, const BaseUrls& base_urls) {
  if (request.at("version") != kControlVersion) {
    throw std::runtime_error("the server is another version of stripecast; restart it");
  }
  const std::string command = text_at(request, "command");
  if (command == "origins") return {{"http", base_urls.http}, {"rtsp", base_urls.rtsp}};
  if (command == "maintain") return run_maintenance(channel, request, client);
  if (command == "disks") return {{"disks", client.disks()}};
  if (command == "add") {
    add(channel, request, client);
  } else if (command == "remove") {
    const auto names = json::value_to<std::vector<std::string>>(request.at("names"));
    client.remove(names);
    for (const std::string& name : names) spdlog::info("removed \"{}\"", name);
  } else if (command == "reload keys") {
    keys.reload();
    spdlog::info("{}", text_at(request, "change"));
  } else if (command == "refresh") {
    client.refresh();
  } else if (command == "rename") {
    client.rename(text_at(request, "clip"), text_at(request, "name"));
    spdlog::info("renamed {:?} to {:?}", text_at(request, "clip"), text_at(request, "name"));
  } else if (command == "revoke link") {
    const std::chrono::seconds expiry(request.at("expiry").to_number<std::int64_t>());
    client.revoke_link(text_at(request, "clip"), text_at(request, "link"),
                       std::chrono::sys_seconds(expiry));
    spdlog::info("revoked a link to {:?} link={}", text_at(request, "clip"),
                 text_at(request, "link"));
  } else if (command == "read") {
    client.read(storage::ClipId{request.at("clip").to_number<std::int64_t>()},
                to_blob_range(request), [&channel](std::string_view bytes) {
                  channel.send({{"bytes", bytes.size()}});
                  channel.send_bytes(bytes);
                });
  } else {
    throw std::runtime_error("the server does not know this command; restart it");
  }
  return {};
}

void answer(const ControlChannel& channel, LibraryClient& client, KeySet& keys,
            const BaseUrls& base_urls) {
  channel.limit_silence(kMaxSilence);
  json::object reply;
  try {
    reply = carry_out(channel, channel.receive(), client, keys, base_urls);
  } catch (const ChannelClosed&) {
    return;
  } catch (const std::exception& error) {
    reply["error"] = to_clip_name(error.what());
  }
  try {
    channel.send(reply);
  } catch (const ChannelClosed&) {
    spdlog::debug("a command left before its answer");
  }
}

}  // namespace

ControlServer::ControlServer(std::filesystem::path library, LibraryClient& client, KeySet& keys,
                             BaseUrls base_urls)
    : library_(std::move(library)),
      client_(client),
      keys_(keys),
      base_urls_(std::move(base_urls)),
      listener_(ControlChannel::listen(library_)),
      acceptor_([this](const std::stop_token& stop) { accept_callers(stop); }) {}

ControlServer::~ControlServer() {
  stop_accepting();
  for (const Caller& caller : callers_) caller.channel.shut_down();
}

void ControlServer::stop_accepting() {
  if (!acceptor_.joinable()) return;
  ControlChannel::remove_socket(library_);
  acceptor_.request_stop();
  ::shutdown(listener_.get(), SHUT_RDWR);
  acceptor_.join();
}

bool ControlServer::is_busy() const {
  return std::ranges::any_of(callers_, [](const Caller& caller) { return !caller.is_done; });
}

void ControlServer::accept_callers(const std::stop_token& stop) {
  // After a stop, those who have connected already are still taken.
  for (;;) {
    storage::Descriptor socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    callers_.remove_if([](const Caller& caller) { return caller.is_done.load(); });
    if (!socket) {
      if (stop.stop_requested()) return;
      std::this_thread::sleep_for(kPauseAfterFailedAccept);
      continue;
    }
    Caller& caller = callers_.emplace_back(std::move(socket));
    caller.thread = std::jthread([this, &caller] {
      answer(caller.channel, client_, keys_, base_urls_);
      caller.channel.shut_down();
      caller.is_done = true;
    });
  }
}

}  // namespace stripecast::server
