#include "client/load/net/event_loop.hpp"

#include <fmt/format.h>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>

#include "support/host_port.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

// Left to grow, the kernel's buffer would take in many seconds that the viewer has not asked for.
// And all of them together must stay well within the memory that it allows TCP.
constexpr std::size_t kMaxReceiveBuffer = 256 << 10;
constexpr std::size_t kMinReceiveBuffer = 32 << 10;
constexpr std::size_t kAllReceiveBuffers = 256 << 20;

}  // namespace

Task<> sleep_for(Clock::duration time) {
  const auto executor = co_await asio::this_coro::executor;
  asio::steady_timer timer(executor, time);
  co_await timer.async_wait(asio::use_awaitable);
}

EventLoop::EventLoop(const ConnectionSettings& settings, std::size_t viewers)
    : settings_(settings),
      receive_buffer_(std::clamp(kAllReceiveBuffers / std::max<std::size_t>(1, viewers),
                                 kMinReceiveBuffer, kMaxReceiveBuffer)) {}

void EventLoop::run(Task<> task) {
  spawn(run_checks());
  asio::co_spawn(context_, std::move(task), [this](const std::exception_ptr& failure) {
    context_.stop();
    if (failure) std::rethrow_exception(failure);
  });
  context_.restart();
  context_.run();
}

void EventLoop::spawn(Task<> task) {
  asio::co_spawn(context_, std::move(task), [](const std::exception_ptr& failure) {
    if (failure) std::rethrow_exception(failure);
  });
}

Task<> EventLoop::run_checks() {
  for (;;) {
    co_await sleep_for(std::chrono::seconds(1));
    for (const auto& check : checks_) check();
  }
}

asio::ip::tcp::endpoint EventLoop::resolve(const std::string& url) {
  static const std::map<std::string_view, std::uint16_t> default_ports{
      {"http", 80}, {"https", 443}, {"rtsp", 554}, {"rtsps", 322}};
  const std::string origin = origin_of(url);
  if (const auto known = endpoints_.find(origin); known != endpoints_.end()) return known->second;

  const Url parts = split_url(url);
  const auto place = parse_host_port(parts.authority);
  if (!place || !default_ports.contains(parts.scheme))
    throw std::runtime_error(fmt::format("cannot connect to {:?}", origin.substr(0, 200)));
  boost::system::error_code error;
  const auto found = asio::ip::tcp::resolver(context_).resolve(
      place->host, std::to_string(place->port.value_or(default_ports.at(parts.scheme))), error);
  if (error)
    throw std::runtime_error(fmt::format("cannot find {}: {}", place->host, error.message()));
  // "localhost" often has both kinds, and servers listen on IPv4 unless told otherwise.
  const auto ipv4 = std::find_if(found.begin(), found.end(), [](const auto& each) {
    return each.endpoint().address().is_v4();
  });
  return endpoints_[origin] = (ipv4 != found.end() ? ipv4 : found.begin())->endpoint();
}

}  // namespace stripecast::client
