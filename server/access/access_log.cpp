#include "server/access/access_log.hpp"

#include <fcntl.h>
#include <fmt/chrono.h>
#include <unistd.h>

#include <boost/json/serialize.hpp>

#include "server/clips/clip_name.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

std::string as_json(std::string_view text) {
  return boost::json::serialize(boost::json::string_view(to_clip_name(text)));
}

// Also one that is mangled, which may be a character away from the real thing.
std::string without_signature(std::string_view path) {
  if (!path.starts_with("/s/")) return std::string(path);
  return fmt::format("/s/-/{}", split_once(path.substr(3), '/').second);
}

}  // namespace

AccessLog::AccessLog(std::filesystem::path path, LogFormat format)
    : path_(std::move(path)), format_(format) {
  if (is_on()) log_.emplace(open());
}

void AccessLog::reopen() {
  if (log_) log_->set_file(open());
}

storage::Descriptor AccessLog::open() const {
  if (path_ == "-") return storage::Descriptor(::fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0));
  // Opening a named pipe waits for its reader, unless we count as one ourselves.
  std::error_code ignored;
  const int access = std::filesystem::is_fifo(path_, ignored) ? O_RDWR : O_WRONLY;
  storage::Descriptor file(::open(path_.c_str(), access | O_CREAT | O_APPEND | O_CLOEXEC, 0640));
  if (!file) storage::throw_system_error("cannot open the access log " + path_.string(), errno);
  return file;
}

void AccessLog::write(const Entry& entry) {
  const char* const pattern =
      format_ == LogFormat::kJson
          ? R"({{"time":"{:%FT%TZ}","address":"{}","protocol":"{}","method":{},"path":{},"status":{},"bytes":{},"ms":{:.1f},"user_agent":{}}})"
          : "{:%FT%TZ} {} {} {} {} {} {} {:.1f}ms {}";
  log_->logger()->info(fmt::runtime(pattern), fmt::gmtime(std::time(nullptr)), entry.address,
                       entry.protocol, as_json(entry.method),
                       as_json(without_signature(entry.path)), entry.status, entry.bytes,
                       entry.took.count(), as_json(entry.user_agent));
}

}  // namespace stripecast::server
