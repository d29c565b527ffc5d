#include "server/control/control_server.hpp"

#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <boost/json/value_to.hpp>

#include "media/text/encoding.hpp"
#include "server/clips/clip_name.hpp"
#include "server/control/reports.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

// A suspended `add` must not hold its slots for ever.
constexpr std::chrono::seconds kLongestSilence{60};
constexpr std::chrono::milliseconds kPauseAfterFailedAccept{100};

void add(const Channel& channel, const json::value& request, Librarian& librarian) {
  const NewClip clip = to_new_clip(
      request, [&channel](std::span<std::byte> bytes) { channel.receive_bytes(bytes); });
  librarian.add(clip);
  spdlog::info("added \"{}\"", clip.name);
}

json::object run_chore(const Channel& channel, const json::value& request, Librarian& librarian) {
  const Chore chore{static_cast<Chore::Kind>(request.at("kind").to_number<std::uint8_t>()),
                    media::from_base64(text_at(request, "disk")).value(),
                    json::value_to<std::vector<std::string>>(request.at("clips")),
                    request.at("copies").to_number<std::uint32_t>()};
  return describe(librarian.run(
      chore, [&channel](const storage::Progress& progress) { channel.send(describe(progress)); }));
}

// Returns the reply.
json::object carry_out(const Channel& channel, const json::value& request, Librarian& librarian,
                       const Origins& origins) {
  if (request.at("version") != kControlVersion) {
    throw std::runtime_error("the server is another version of stripecast; restart it");
  }
  const std::string command = text_at(request, "command");
  if (command == "origins") return {{"http", origins.http}, {"rtsp", origins.rtsp}};
  if (command == "chore") return run_chore(channel, request, librarian);
  if (command == "disks") return {{"disks", librarian.disks()}};
  if (command == "add") {
    add(channel, request, librarian);
  } else if (command == "remove") {
    const auto names = json::value_to<std::vector<std::string>>(request.at("names"));
    librarian.remove(names);
    for (const std::string& name : names) spdlog::info("removed \"{}\"", name);
  } else if (command == "refresh") {
    librarian.refresh();
  } else if (command == "export") {
    std::optional<storage::ClipId> id;
    if (request.as_object().contains("id"))
      id = storage::ClipId{request.at("id").to_number<std::int64_t>()};
    librarian.export_blob(text_at(request, "name"), id, text_at(request, "role"),
                          [&](std::string_view bytes, std::uint64_t total) {
                            channel.send({{"bytes", bytes.size()}, {"total", total}});
                            channel.send_bytes(bytes);
                          });
  } else {
    throw std::runtime_error("the server does not know this command; restart it");
  }
  return {};
}

void answer(const Channel& channel, Librarian& librarian, const Origins& origins) {
  channel.limit_silence(kLongestSilence);
  json::object reply;
  try {
    reply = carry_out(channel, channel.receive(), librarian, origins);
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

ControlServer::ControlServer(std::filesystem::path library, Librarian& librarian, Origins origins)
    : library_(std::move(library)),
      librarian_(librarian),
      origins_(std::move(origins)),
      listener_(Channel::listen(library_)),
      acceptor_([this](const std::stop_token& stop) { accept_callers(stop); }) {}

ControlServer::~ControlServer() {
  Channel::remove_socket(library_);
  acceptor_.request_stop();
  ::shutdown(listener_.get(), SHUT_RDWR);
  acceptor_.join();
  for (const Caller& caller : callers_) caller.channel.shut_down();
}

void ControlServer::accept_callers(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    storage::Descriptor socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    callers_.remove_if([](const Caller& caller) { return caller.is_done.load(); });
    if (!socket) {
      if (!stop.stop_requested()) std::this_thread::sleep_for(kPauseAfterFailedAccept);
      continue;
    }
    Caller& caller = callers_.emplace_back(std::move(socket));
    caller.thread = std::jthread([this, &caller] {
      answer(caller.channel, librarian_, origins_);
      caller.channel.shut_down();
      caller.is_done = true;
    });
  }
}

}  // namespace stripecast::server
