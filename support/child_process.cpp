#include "support/child_process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <system_error>

#include "support/sandbox.hpp"
#include "support/text.hpp"

namespace stripecast {
namespace {

constexpr int kCannotRun = 127;

constexpr int kCannotConfine = 125;

std::vector<char*> pointers_to(const std::vector<std::string>& texts) {
  std::vector<char*> pointers;
  pointers.reserve(texts.size() + 1);
  for (const std::string& each : texts) pointers.push_back(const_cast<char*>(each.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

// Only what is safe between fork and exec in a program with threads. The `descriptors` get the
// numbers from zero on.
[[noreturn]] void become(char* const* arguments, char* const* environment,
                         std::span<int> descriptors, const Sandbox* sandbox) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (descriptors.front() < 0) descriptors.front() = ::open("/dev/null", O_RDONLY | O_CLOEXEC);
  if (sandbox != nullptr) {
    Sandbox::limit_memory();
    if (sandbox->enter() != 0) ::_exit(kCannotConfine);
  }
  const auto count = static_cast<int>(descriptors.size());
  for (int& each : descriptors) {
    if (each < count) each = ::fcntl(each, F_DUPFD_CLOEXEC, count);
  }
  for (int number = 0; const int each : descriptors) ::dup2(each, number++);
  // Asio's sockets would stay open in the child.
  ::close_range(count, ~0U, 0);
  sigset_t none;
  ::sigemptyset(&none);
  ::sigprocmask(SIG_SETMASK, &none, nullptr);
  ::execvpe(arguments[0], arguments, environment);
  ::_exit(kCannotRun);
}

}  // namespace

ChildProcess::ChildProcess(const std::vector<std::string>& arguments)
    : ChildProcess(arguments, Options()) {}

ChildProcess::ChildProcess(const std::vector<std::string>& arguments, const Options& options)
    : name_(std::filesystem::path(arguments.front()).filename()),
      errors_(::fdopen(::memfd_create("errors", MFD_CLOEXEC), "r")) {
  const std::vector<char*> pointers = pointers_to(arguments);
  const std::vector<char*> variables =
      options.variables ? pointers_to(*options.variables) : std::vector<char*>();
  std::array<int, 2> ends{-1, -1};
  if (errors_ && ::pipe2(ends.data(), O_CLOEXEC) == 0) output_.reset(::fdopen(ends[0], "r"));
  // A socket, since writing to a pipe whose reader has gone would end this process.
  std::array<int, 2> input_ends{-1, -1};
  if (options.input == Input::kLines &&
      ::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, input_ends.data()) == 0)
    input_.reset(::fdopen(input_ends[0], "w"));
  std::vector<int> descriptors{input_ends[1], ends[1], errors_ ? ::fileno(errors_.get()) : -1};
  std::ranges::copy(options.shared_descriptors, std::back_inserter(descriptors));
  if (output_ && (input_ || options.input == Input::kNone)) id_ = ::fork();
  if (id_ == 0)
    become(pointers.data(), options.variables ? variables.data() : environ, descriptors,
           options.sandbox);
  const int error = errno;
  ::close(ends[1]);
  if (input_) ::close(input_ends[1]);
  if (id_ < 0) throw std::system_error(error, std::generic_category(), "cannot run " + name_);
}

ChildProcess::~ChildProcess() {
  if (id_ < 0) return;
  kill();
  ::waitpid(id_, nullptr, 0);
}

std::optional<std::string> ChildProcess::read_line() {
  std::string line;
  for (int next = std::getc(output_.get()); next != '\n'; next = std::getc(output_.get())) {
    if (next == EOF) return line.empty() ? std::nullopt : std::optional(line);
    line += static_cast<char>(next);
  }
  return line;
}

// In steps, so that a time in which both were suspended does not count.
bool ChildProcess::wait_for_output(std::chrono::seconds limit) const {
  constexpr std::chrono::seconds kStep{1};
  pollfd watch{::fileno(output_.get()), POLLIN, 0};
  for (; limit.count() > 0; limit -= kStep) {
    if (::poll(&watch, 1, std::chrono::milliseconds(kStep).count()) > 0) return true;
  }
  return false;
}

bool ChildProcess::read(std::span<std::byte> bytes) {
  return std::fread(bytes.data(), 1, bytes.size(), output_.get()) == bytes.size();
}

void ChildProcess::write_line(const std::string& line) { write(line + '\n'); }

void ChildProcess::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(::fileno(input_.get()), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return;
    if (sent > 0) bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
}

void ChildProcess::kill() const { ::kill(id_, SIGKILL); }

void ChildProcess::wait() {
  input_.reset();
  while (read_line()) {
  }
  int status = 0;
  ::waitpid(std::exchange(id_, -1), &status, 0);
  if (status == 0) return;
  if (WIFSIGNALED(status)) {
    throw ChildFailed(fmt::format("{} was ended by signal {}", name_, WTERMSIG(status)), "");
  }
  if (WEXITSTATUS(status) == kCannotRun)
    throw std::runtime_error("the program " + name_ + " is not installed");
  if (WEXITSTATUS(status) == kCannotConfine)
    throw std::runtime_error("this system does not let " + name_ + " be confined");
  throw ChildFailed(fmt::format("{} failed: {}", name_, last_error_line()), last_error_line());
}

std::string ChildProcess::last_error_line() const {
  constexpr off_t kTail = 1024;
  const int errors = ::fileno(errors_.get());
  std::string tail(kTail, '\0');
  const off_t start = std::max<off_t>(0, ::lseek(errors, 0, SEEK_END) - kTail);
  tail.resize(std::max<ssize_t>(0, ::pread(errors, tail.data(), tail.size(), start)));
  const std::vector<std::string_view> lines = split(tail, '\n');
  return lines.empty() ? "it gave no reason" : std::string(lines.back());
}

}  // namespace stripecast
