#include "tests/support/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "support/text.hpp"

namespace stripecast::tests {

Arguments operator+(Arguments first, const Arguments& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Arguments words(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, ' ');
  return {parts.begin(), parts.end()};
}

bool eventually(const std::function<bool()>& condition, std::chrono::seconds limit) {
  const auto give_up = std::chrono::steady_clock::now() + limit;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > give_up) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

Process::Process(const Arguments& arguments) {
  // Everything that tests reach is on loopback.
  for (const char* proxy : {"http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"})
    ::unsetenv(proxy);
  std::vector<char*> pointers;
  for (const std::string& each : arguments) pointers.push_back(const_cast<char*>(each.c_str()));
  pointers.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_addopen(&actions, 0, "/dev/null", O_RDONLY, 0);
  ::posix_spawn_file_actions_addopen(&actions, 1, (folder_ / "out").c_str(), O_WRONLY | O_CREAT,
                                     0600);
  ::posix_spawn_file_actions_addopen(&actions, 2, (folder_ / "err").c_str(), O_WRONLY | O_CREAT,
                                     0600);
  const int error = ::posix_spawnp(&id_, pointers[0], &actions, nullptr, pointers.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot run " + arguments.front());
}

Process::~Process() {
  if (!is_running()) return;
  signal(SIGKILL);
  ::waitpid(id_, nullptr, 0);
}

bool Process::is_running() {
  if (int status = 0; !status_ && ::waitpid(id_, &status, WNOHANG) == id_) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return !status_;
}

bool Process::logs(std::string_view text) const {
  return eventually([&] { return err().find(text) != std::string::npos; });
}

void Process::signal(int number) {
  if (is_running()) ::kill(id_, number);
}

Finished Process::wait() {
  if (!eventually([this] { return !is_running(); }, std::chrono::seconds(150))) {
    throw std::runtime_error("a process does not end: " + err());
  }
  return {*status_, out(), err()};
}

std::string must_run(const Arguments& arguments) {
  Finished finished = run(arguments);
  if (finished.status != 0)
    throw std::runtime_error(arguments.front() + " failed: " + finished.err);
  return std::move(finished.out);
}

void make_loopback_certificate(const fs::path& folder, const std::string& name) {
  must_run(words("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext "
                 "subjectAltName=IP:127.0.0.1 -subj /CN=" +
                 name) +
           Arguments{"-keyout", folder / "key.pem", "-out", folder / "cert.pem"});
}

}  // namespace stripecast::tests
