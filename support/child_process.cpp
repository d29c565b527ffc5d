#include "support/child_process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <system_error>

#include "support/text.hpp"

namespace stripecast {
namespace {

constexpr int kCannotRun = 127;

// Only what is safe between fork and exec in a program with threads.
[[noreturn]] void become(char* const* arguments, char* const* environment, int output, int errors) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::dup2(::open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  ::dup2(output, STDOUT_FILENO);
  ::dup2(errors, STDERR_FILENO);
  // Asio's sockets would stay open in the child.
  ::close_range(STDERR_FILENO + 1, ~0U, 0);
  sigset_t none;
  ::sigemptyset(&none);
  ::sigprocmask(SIG_SETMASK, &none, nullptr);
  ::execvpe(arguments[0], arguments, environment);
  ::_exit(kCannotRun);
}

}  // namespace

ChildProcess::ChildProcess(const std::vector<std::string>& arguments, Environment environment)
    : name_(std::filesystem::path(arguments.front()).filename()),
      errors_(::fdopen(::memfd_create("errors", MFD_CLOEXEC), "r")) {
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (const std::string& each : arguments) pointers.push_back(const_cast<char*>(each.c_str()));
  pointers.push_back(nullptr);
  std::string path = "PATH=/usr/local/bin:/usr/bin:/bin";
  const std::array<char*, 2> bare{path.data(), nullptr};
  std::array<int, 2> ends{-1, -1};
  if (errors_ && ::pipe2(ends.data(), O_CLOEXEC) == 0) output_.reset(::fdopen(ends[0], "r"));
  if (output_) id_ = ::fork();
  if (id_ == 0)
    become(pointers.data(), environment == Environment::kBare ? bare.data() : environ, ends[1],
           ::fileno(errors_.get()));
  const int error = errno;
  ::close(ends[1]);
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

bool ChildProcess::read(std::span<std::byte> bytes) {
  return std::fread(bytes.data(), 1, bytes.size(), output_.get()) == bytes.size();
}

void ChildProcess::kill() const { ::kill(id_, SIGKILL); }

void ChildProcess::wait() {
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
