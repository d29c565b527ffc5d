#include "tests/support/scripted_server.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>

namespace stripecast::tests {

ScriptedServer::ScriptedServer(std::vector<Reply> replies)
    : listener_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  if (::bind(listener_.get(), reinterpret_cast<sockaddr*>(&address), size) != 0)
    storage::throw_system_error("cannot bind", errno);
  ::getsockname(listener_.get(), reinterpret_cast<sockaddr*>(&address), &size);
  ::listen(listener_.get(), 1);
  url_ = fmt::format("http://127.0.0.1:{}", ntohs(address.sin_port));
  thread_ = std::jthread([this, replies = std::move(replies)] {
    for (const Reply& reply : replies) answer(reply);
    ::shutdown(listener_.get(), SHUT_RDWR);
  });
}

ScriptedServer::~ScriptedServer() { ::shutdown(listener_.get(), SHUT_RDWR); }

std::vector<std::string> ScriptedServer::requests() {
  ::shutdown(listener_.get(), SHUT_RDWR);
  thread_.join();
  return requests_;
}

void ScriptedServer::answer(const Reply& reply) {
  const storage::Descriptor socket(::accept(listener_.get(), nullptr, nullptr));
  const auto send = [&socket](const std::string& text) {
    ::send(socket.get(), text.data(), text.size(), MSG_NOSIGNAL);
  };
  std::string head;
  for (char next = 0; !head.ends_with("\r\n\r\n"); head += next) {
    if (::recv(socket.get(), &next, 1, 0) != 1) return;
  }
  requests_.push_back(head.substr(0, head.find(" HTTP/")));
  if (head.find("100-continue") != std::string::npos) send("HTTP/1.1 100 Continue\r\n\r\n");
  if (const std::size_t length = head.find("Content-Length: "); length != std::string::npos) {
    std::string body(std::stoul(head.substr(head.find(' ', length))), '\0');
    if (!body.empty()) ::recv(socket.get(), body.data(), body.size(), MSG_WAITALL);
  }
  if (reply.status != 0)
    send(fmt::format(
        "HTTP/1.1 {} X\r\nConnection: close\r\nETag: \"tag\"\r\nContent-Length: {}\r\n\r\n{}",
        reply.status, reply.body.size(), reply.body));
}

}  // namespace stripecast::tests
