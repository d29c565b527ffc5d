#include "server/serving/hand_over.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <boost/json.hpp>

#include "support/encoding.hpp"

namespace stripecast::server {
namespace {

// Whoever connects asks at once, and checks its settings before it asks again.
constexpr std::chrono::seconds kMaxSilenceOfSuccessor{30};

}  // namespace

std::optional<Predecessor> Predecessor::connect(const std::filesystem::path& library) {
  auto channel = ControlChannel::connect(library, kHandOverSocket);
  return channel ? std::optional(Predecessor(std::move(*channel))) : std::nullopt;
}

ListeningSockets Predecessor::ask_for_sockets() const {
  channel_.send({{"wants", "sockets"}});
  ListeningSockets sockets;
  const boost::json::object reply = channel_.receive_reply();
  for (const auto& [scheme, address] : reply.at("addresses").as_object())
    sockets[scheme] = {std::string(address.as_string()), channel_.receive_descriptor()};
  return sockets;
}

std::vector<ViewRegistry::Admitted> Predecessor::ask_for_library() const {
  channel_.send({{"wants", "library"}});
  std::vector<ViewRegistry::Admitted> admitted;
  const boost::json::object reply = channel_.receive_reply();
  for (const boost::json::value& each : reply.at("admitted").as_array())
    admitted.push_back({{storage::ClipId{each.at("clip").to_number<std::int64_t>()},
                         from_base64(each.at("viewer").as_string()).value_or("")},
                        media::from_seconds(each.at("buffered_s").to_number<double>())});
  return admitted;
}

void Predecessor::take_newcomers() const try {
  channel_.send({{"wants", "newcomers"}});
  channel_.receive_reply();
} catch (const ChannelClosed&) {
  spdlog::debug("the server before this one has stopped already");
}

std::jthread Predecessor::follow_load(storage::AdmissionController& admission) && {
  return std::jthread([channel = std::move(channel_), &admission](const std::stop_token& stop) {
    const std::stop_callback on_stop(stop, [&channel] { channel.shut_down(); });
    try {
      for (;;) {
        const boost::json::object load = channel.receive();
        admission.set_outside_load(load.at("disk_share").to_number<double>(),
                                   load.at("bytes_per_second").to_number<double>());
      }
    } catch (const std::exception&) {
      admission.set_outside_load(0, 0);
    }
  });
}

Successor::Successor(Descriptor socket) : channel_(std::move(socket)) {
  channel_.limit_silence(kMaxSilenceOfSuccessor);
}

void Successor::give_sockets(const ListeningSockets& sockets) const {
  (void)channel_.receive();
  boost::json::object addresses;
  for (const auto& [scheme, each] : sockets) addresses[scheme] = each.address;
  channel_.send({{"addresses", addresses}});
  for (const auto& [scheme, each] : sockets) channel_.send_descriptor(each.socket);
}

void Successor::wait_until_library_is_wanted() const { (void)channel_.receive(); }

void Successor::report_unlocked(std::span<const ViewRegistry::Admitted> admitted) const {
  boost::json::array all;
  for (const auto& [key, buffered] : admitted)
    all.push_back({{"clip", static_cast<std::int64_t>(key.first)},
                   {"viewer", to_base64(key.second)},
                   {"buffered_s", media::to_seconds(buffered)}});
  channel_.send({{"admitted", std::move(all)}});
}

// It may first have to migrate the library.
void Successor::wait_until_it_serves() const {
  channel_.limit_silence(std::chrono::hours(1));
  (void)channel_.receive();
}

void Successor::report_load(double disk_share, double bytes_per_second) const try {
  channel_.send({{"disk_share", disk_share}, {"bytes_per_second", bytes_per_second}});
} catch (const ChannelClosed&) {
  spdlog::debug("the server after this one has stopped");
}

HandOverListener::HandOverListener(std::filesystem::path library)
    : library_(std::move(library)), socket_(ControlChannel::listen(library_, kHandOverSocket)) {
  ::fcntl(socket_.get(), F_SETFL, O_NONBLOCK);
}

HandOverListener::~HandOverListener() {
  if (owns_name_) ControlChannel::remove_socket(library_, kHandOverSocket);
}

std::optional<Successor> HandOverListener::accept() const {
  Descriptor socket(::accept4(socket_.get(), nullptr, nullptr, SOCK_CLOEXEC));
  return socket ? std::optional(Successor(std::move(socket))) : std::nullopt;
}

}  // namespace stripecast::server
