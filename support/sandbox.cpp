#include "support/sandbox.hpp"

#include <fcntl.h>
#include <linux/filter.h>
#include <linux/landlock.h>
#include <linux/seccomp.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <array>
#include <memory>
#include <system_error>

namespace stripecast {
namespace {

// The rights of Landlock's first version, which every later one has too.
constexpr std::uint64_t kAllRights = (LANDLOCK_ACCESS_FS_MAKE_SYM << 1) - 1;
constexpr std::uint64_t kReadRights = LANDLOCK_ACCESS_FS_READ_FILE;
constexpr std::uint64_t kWriteRights = kReadRights | LANDLOCK_ACCESS_FS_WRITE_FILE;
// By Access.
constexpr std::array<std::uint64_t, 5> kRights{
    kReadRights, kWriteRights, kReadRights | LANDLOCK_ACCESS_FS_EXECUTE,
    kReadRights | LANDLOCK_ACCESS_FS_READ_DIR | LANDLOCK_ACCESS_FS_EXECUTE,
    kWriteRights | LANDLOCK_ACCESS_FS_READ_DIR | LANDLOCK_ACCESS_FS_MAKE_REG |
        LANDLOCK_ACCESS_FS_REMOVE_FILE};

[[noreturn]] void fail_to_confine(int error) {
  throw std::system_error(error, std::generic_category(), "cannot make a sandbox");
}

// As bytes, since libseccomp cannot be called after a fork.
std::string filter_without_sockets() {
  const std::shared_ptr<void> filter(seccomp_init(SCMP_ACT_ALLOW), seccomp_release);
  int status = 0;
  for (const int call : {SCMP_SYS(socket), SCMP_SYS(io_uring_setup), SCMP_SYS(ptrace)}) {
    if (status == 0) status = seccomp_rule_add(filter.get(), SCMP_ACT_ERRNO(EPERM), call, 0);
  }
  const Descriptor file(::memfd_create("filter", MFD_CLOEXEC));
  if (!file) fail_to_confine(errno);
  if (status == 0) status = seccomp_export_bpf(filter.get(), file.get());
  if (status != 0) fail_to_confine(-status);
  std::string program(static_cast<std::size_t>(::lseek(file.get(), 0, SEEK_CUR)), '\0');
  if (::pread(file.get(), program.data(), program.size(), 0) < 0) fail_to_confine(errno);
  return program;
}

}  // namespace

Sandbox::Sandbox() : filter_(filter_without_sockets()) {
  if (!can_confine_files()) return;
  const landlock_ruleset_attr handled{kAllRights};
  rules_ = Descriptor(
      static_cast<int>(::syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0)));
  if (!rules_) fail_to_confine(errno);
  for (const char* programs : {"/bin", "/lib", "/lib64", "/usr/bin", "/usr/lib", "/usr/lib64",
                               "/usr/local/bin", "/usr/local/lib", "/nix/store"})
    allow(programs, Access::kRun);
  for (const char* file : {"/etc/ld.so.cache", "/dev/urandom", "/sys/devices/system/cpu"})
    allow(file, Access::kRead);
  allow("/dev/null", Access::kWrite);
}

void Sandbox::allow(const std::filesystem::path& path, Access access) const {
  const Descriptor place(::open(path.c_str(), O_PATH | O_CLOEXEC));
  const landlock_path_beneath_attr rule{kRights.at(static_cast<std::size_t>(access)), place.get()};
  if (rules_ && place &&
      ::syscall(SYS_landlock_add_rule, rules_.get(), LANDLOCK_RULE_PATH_BENEATH, &rule, 0) != 0)
    fail_to_confine(errno);
}

int Sandbox::enter() const noexcept {
  constexpr int kNiceness = 10;
  if (::getpriority(PRIO_PROCESS, 0) < kNiceness) ::setpriority(PRIO_PROCESS, 0, kNiceness);
  ::prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0);
  const sock_fprog program{static_cast<std::uint16_t>(filter_.size() / sizeof(sock_filter)),
                           reinterpret_cast<sock_filter*>(const_cast<char*>(filter_.data()))};
  const bool is_confined =
      ::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
      (!rules_ || ::syscall(SYS_landlock_restrict_self, rules_.get(), 0) == 0) &&
      ::prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
  return is_confined ? 0 : errno;
}

void Sandbox::limit_memory() noexcept {
  const rlimit memory{kMaxSandboxMemory, kMaxSandboxMemory};
  ::setrlimit(RLIMIT_DATA, &memory);  // It fails only where the limit is lower already.
}

bool can_confine_files() {
  return ::syscall(SYS_landlock_create_ruleset, nullptr, 0, LANDLOCK_CREATE_RULESET_VERSION) >= 1;
}

}  // namespace stripecast
