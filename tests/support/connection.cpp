#include "tests/support/connection.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

#include "support/text.hpp"
#include "support/url.hpp"

namespace stripecast::tests {

Connection::Connection(std::uint16_t port)
    : socket_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  // A small window, so that a test that stops reading soon blocks the server.
  const int window = 64 << 10;
  ::setsockopt(socket_.get(), SOL_SOCKET, SO_RCVBUF, &window, sizeof window);
  const timeval slack{90, 0};
  ::setsockopt(socket_.get(), SOL_SOCKET, SO_RCVTIMEO, &slack, sizeof slack);
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  if (::connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    storage::throw_system_error("cannot connect", errno);
  }
}

void Connection::send(std::string_view bytes) const {
  ::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

void Connection::send_http(std::string_view target, std::string_view headers,
                           std::string_view method) const {
  const std::string_view host = split_url(target).authority;
  send(fmt::format("{} {} HTTP/1.1\r\nHost: {}\r\n{}\r\n", method, target,
                   host.empty() ? "test" : host, headers));
}

HttpReply Connection::read_head() {
  while (input_.find("\r\n\r\n") == std::string::npos) {
    if (!fill()) throw std::runtime_error("no HTTP reply came");
  }
  const std::string head = read(input_.find("\r\n\r\n") + 4);
  HttpReply reply{.status = std::stoi(head.substr(head.find(' ')))};
  for (const std::string_view line : split(split_once(head, '\n').second, '\n')) {
    const auto [name, value] = split_once(line, ':');
    reply.headers[to_lower(name)] = trim(value);
  }
  return reply;
}

std::string Connection::read(std::size_t bytes) {
  while (input_.size() < bytes && fill()) {
  }
  std::string taken = input_.substr(0, bytes);
  input_.erase(0, bytes);
  return taken;
}

HttpReply Connection::get(std::string_view target, std::string_view headers) {
  send_http(target, headers);
  HttpReply reply = read_head();
  if (const auto length = reply.headers.find("content-length"); length != reply.headers.end()) {
    reply.body = read(std::stoul(length->second));
  }
  return reply;
}

bool Connection::is_closed_by_server() {
  while (fill()) input_.clear();
  return is_closed_;
}

media::RtspInput Connection::read_rtsp() {
  input_.erase(0, std::exchange(consumed_, 0));
  for (;;) {
    std::string_view rest = input_;
    media::RtspInput item = media::take_rtsp_input(rest);
    if (!std::holds_alternative<media::Incomplete>(item)) {
      consumed_ = input_.size() - rest.size();
      return item;
    }
    if (!fill()) return item;
  }
}

media::RtspResponse Connection::ask(std::string method, std::string url,
                                    media::RtspHeaders headers) {
  headers.add("CSeq", std::to_string(++requests_));
  send(print_message(media::RtspRequest{std::move(method), std::move(url), std::move(headers)}));
  for (;;) {
    const media::RtspInput item = read_rtsp();
    if (!std::holds_alternative<media::InterleavedPacket>(item)) {
      return std::get<media::RtspResponse>(item);
    }
  }
}

bool Connection::fill() {
  std::array<char, 64 << 10> buffer{};
  const ssize_t got = ::recv(socket_.get(), buffer.data(), buffer.size(), 0);
  is_closed_ = got == 0 || (got < 0 && errno == ECONNRESET);
  if (got > 0) input_.append(buffer.data(), static_cast<std::size_t>(got));
  return got > 0;
}

HttpReply request(std::uint16_t port, std::string_view method, std::string_view target,
                  std::string_view body, std::string_view headers) {
  Connection connection(port);
  connection.send_http(target, fmt::format("Content-Length: {}\r\n{}", body.size(), headers),
                       method);
  connection.send(body);
  HttpReply reply = connection.read_head();
  if (reply.headers.contains("content-length"))
    reply.body = connection.read(std::stoul(reply.headers.at("content-length")));
  return reply;
}

std::uint16_t free_port() {
  const storage::Descriptor socket(::socket(AF_INET, SOCK_STREAM, 0));
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  if (::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), size) != 0)
    storage::throw_system_error("cannot bind", errno);
  ::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size);
  return ntohs(address.sin_port);
}

}  // namespace stripecast::tests
