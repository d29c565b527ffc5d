#include "tests/support/scripted_server.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>
#include <list>
#include <span>

#include "support/text.hpp"

namespace stripecast::tests {

StubServer::StubServer(std::function<Reply(const Request&)> handler)
    : handler_(std::move(handler)), listener_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  if (::bind(listener_.get(), reinterpret_cast<sockaddr*>(&address), size) != 0)
    storage::throw_system_error("cannot bind", errno);
  ::getsockname(listener_.get(), reinterpret_cast<sockaddr*>(&address), &size);
  ::listen(listener_.get(), SOMAXCONN);
  url_ = fmt::format("http://127.0.0.1:{}", ntohs(address.sin_port));
  thread_ = std::jthread([this] {
    std::list<std::jthread> threads;
    while (storage::Descriptor socket{::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)})
      threads.emplace_back([this](storage::Descriptor own) { answer(own); }, std::move(socket));
  });
}

void StubServer::refuse_from_now_on() const { ::shutdown(listener_.get(), SHUT_RDWR); }

void StubServer::stop() {
  refuse_from_now_on();
  if (thread_.joinable()) thread_.join();
}

void StubServer::answer(const storage::Descriptor& socket) const {
  const auto send = [&socket](const std::string& text) {
    ::send(socket.get(), text.data(), text.size(), MSG_NOSIGNAL);
  };
  std::string head;
  for (char next = 0; !head.ends_with("\r\n\r\n"); head += next) {
    if (::recv(socket.get(), &next, 1, 0) != 1) return;
  }
  const std::vector<std::string_view> lines = split(head, '\n');
  const std::vector<std::string_view> first = split(lines.at(0), ' ');
  Request request{std::string(first.at(0)), std::string(first.at(1))};
  for (const std::string_view line : std::span(lines).subspan(1)) {
    const auto [name, value] = split_once(line, ':');
    request.headers[to_lower(name)] = trim(value);
  }
  if (request.headers.contains("expect")) send("HTTP/1.1 100 Continue\r\n\r\n");
  if (request.headers.contains("content-length"))
    request.body.resize(std::stoul(request.headers["content-length"]));
  if (!request.body.empty())
    ::recv(socket.get(), request.body.data(), request.body.size(), MSG_WAITALL);
  if (const Reply reply = handler_(request); reply.status != 0)
    send(fmt::format(
        "HTTP/1.1 {} X\r\nConnection: close\r\nETag: \"{}\"\r\nContent-Length: {}\r\n\r\n{}",
        reply.status, reply.etag, reply.body.size(), reply.body));
}

ScriptedServer::ScriptedServer(std::vector<Reply> replies)
    : server_([this, replies = std::move(replies)](const Request& request) {
        const std::scoped_lock lock(mutex_);
        if (requests_.size() == replies.size()) return Reply{0};
        requests_.push_back(request.method + " " + request.target);
        if (requests_.size() == replies.size()) server_.refuse_from_now_on();
        return replies[requests_.size() - 1];
      }) {}

std::vector<std::string> ScriptedServer::requests() {
  server_.stop();
  return requests_;
}

}  // namespace stripecast::tests
