#include "server/uploads/sandbox.hpp"

#include <fcntl.h>
#include <linux/landlock.h>
#include <seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include <cerrno>
#include <memory>

#include "server/net/limits.hpp"
#include "storage/io/file.hpp"

namespace stripecast::server {
namespace {

// The rights of Landlock's first version, which every later one has too.
constexpr std::uint64_t kAllRights = (LANDLOCK_ACCESS_FS_MAKE_SYM << 1) - 1;
constexpr std::uint64_t kRead = LANDLOCK_ACCESS_FS_READ_FILE;
constexpr std::uint64_t kRun = kRead | LANDLOCK_ACCESS_FS_READ_DIR | LANDLOCK_ACCESS_FS_EXECUTE;
constexpr std::uint64_t kWrite = kRead | LANDLOCK_ACCESS_FS_WRITE_FILE;

void check(long result) {
  if (result < 0) storage::throw_system_error("cannot confine the upload", errno);
}

void confine_files(const std::filesystem::path& folder) {
  const landlock_ruleset_attr handled{kAllRights};
  const storage::Descriptor rules(
      static_cast<int>(::syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0)));
  check(rules.get());
  const auto allow = [&rules](const char* path, std::uint64_t rights) {
    const storage::Descriptor place(::open(path, O_PATH | O_CLOEXEC));
    const landlock_path_beneath_attr rule{rights, place.get()};
    if (place)
      check(::syscall(SYS_landlock_add_rule, rules.get(), LANDLOCK_RULE_PATH_BENEATH, &rule, 0));
  };
  for (const char* programs : {"/bin", "/lib", "/lib64", "/usr/bin", "/usr/lib", "/usr/lib64",
                               "/usr/local/bin", "/usr/local/lib"})
    allow(programs, kRun);
  for (const char* file :
       {"/etc/ld.so.cache", "/dev/urandom", "/sys/devices/system/cpu", "/proc/self"})
    allow(file, kRead);
  allow("/dev/null", kWrite);
  allow(folder.c_str(), kWrite | LANDLOCK_ACCESS_FS_READ_DIR | LANDLOCK_ACCESS_FS_MAKE_REG |
                            LANDLOCK_ACCESS_FS_REMOVE_FILE);
  check(::syscall(SYS_landlock_restrict_self, rules.get(), 0));
}

void forbid_sockets() {
  const std::shared_ptr<void> filter(seccomp_init(SCMP_ACT_ALLOW), seccomp_release);
  int status = 0;
  for (const int call : {SCMP_SYS(socket), SCMP_SYS(io_uring_setup), SCMP_SYS(ptrace)}) {
    if (status == 0) status = seccomp_rule_add(filter.get(), SCMP_ACT_ERRNO(EPERM), call, 0);
  }
  if (status == 0) status = seccomp_load(filter.get());
  if (status != 0) storage::throw_system_error("cannot confine the upload", -status);
}

}  // namespace

bool can_confine_files() {
  return ::syscall(SYS_landlock_create_ruleset, nullptr, 0, LANDLOCK_CREATE_RULESET_VERSION) >= 1;
}

void enter_sandbox(const std::filesystem::path& folder) {
  constexpr int kNiceness = 10;
  ::setpriority(PRIO_PROCESS, 0, kNiceness);
// Sanitizers map terabytes for their own books.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  const rlimit memory{kMaxUploadMemory, kMaxUploadMemory};
  ::setrlimit(RLIMIT_DATA, &memory);  // It fails only where the limit is lower already.
#endif
#ifdef __SANITIZE_ADDRESS__
  __lsan_do_leak_check();  // Now and not at exit, since it needs ptrace.
#endif
  check(::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
  if (can_confine_files()) confine_files(folder);
  forbid_sockets();
}

}  // namespace stripecast::server
