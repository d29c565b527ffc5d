#include "server/serving/service.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

#include <array>
#include <cstdlib>
#include <string_view>

#include "storage/io/file.hpp"

namespace stripecast::server {
namespace {

// See sd_notify(3).
void notify_systemd(std::string_view state) {
  const char* const variable = std::getenv("NOTIFY_SOCKET");
  const std::string_view path = variable != nullptr ? variable : "";
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof address.sun_path) return;
  path.copy(address.sun_path, path.size());
  if (path.starts_with('@')) address.sun_path[0] = '\0';
  const Descriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  ::sendto(socket.get(), state.data(), state.size(), MSG_NOSIGNAL,
           reinterpret_cast<sockaddr*>(&address),
           static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size()));
}

}  // namespace

Signals::Signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) ::sigaddset(&signals, number);
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  pending_ = Descriptor(::signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK));
  if (!pending_) storage::throw_system_error("cannot wait for signals", errno);
  std::signal(SIGPIPE, SIG_IGN);  // sendfile has no flag against it.
}

int Signals::wait(std::optional<std::chrono::milliseconds> limit, int other) const {
  std::array<pollfd, 2> watched{{{pending_.get(), POLLIN, 0}, {other, POLLIN, 0}}};
  ::poll(watched.data(), watched.size(), limit ? static_cast<int>(limit->count()) : -1);
  signalfd_siginfo received{};
  return ::read(pending_.get(), &received, sizeof received) > 0
             ? static_cast<int>(received.ssi_signo)
             : 0;
}

StartupNotice::StartupNotice(bool detaches) {
  if (!detaches) return;
  std::array<int, 2> ends{};
  const pid_t child = ::pipe2(ends.data(), O_CLOEXEC) == 0 ? ::fork() : -1;
  if (child < 0) storage::throw_system_error("cannot detach", errno);
  const Descriptor from_child(ends[0]);
  to_parent_ = Descriptor(ends[1]);
  if (child == 0) {
    ::setsid();
    return;
  }
  to_parent_ = Descriptor();
  if (char byte = 0; ::read(from_child.get(), &byte, 1) == 1) ::_exit(EXIT_SUCCESS);
  int status = 0;
  ::waitpid(child, &status, 0);
  ::_exit(WIFEXITED(status) && status != 0 ? WEXITSTATUS(status) : EXIT_FAILURE);
}

void StartupNotice::send() {
  const Descriptor pipe = std::move(to_parent_);
  [[maybe_unused]] const bool is_heard = pipe && ::write(pipe.get(), "", 1) == 1;
}

void tell_systemd_ready() { notify_systemd(fmt::format("MAINPID={}\nREADY=1", ::getpid())); }

}  // namespace stripecast::server
