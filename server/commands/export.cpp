#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>

#include "server/clips/clip_name.hpp"
#include "server/commands/commands.hpp"
#include "server/control/library_client.hpp"
#include "support/progress_bar.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

// An ordinary file is written under another name and then moved, so that a failure leaves any
// earlier one as it was. Anything else, such as a pipe, is written to directly.
class OutputFile {
 public:
  explicit OutputFile(const fs::path& path) : path_(path) {
    std::error_code ignored;
    if (path == "-") {
      descriptor_ = storage::Descriptor(::dup(STDOUT_FILENO));
    } else if (fs::exists(path, ignored) && !fs::is_regular_file(path, ignored)) {
      descriptor_ = storage::Descriptor(::open(path.c_str(), O_WRONLY));
    } else {
      if (fs::exists(path, ignored)) path_ = fs::canonical(path);
      draft_ = path_.parent_path() / fmt::format(".stripecast-export-{}", ::getpid());
      descriptor_ = storage::Descriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0666));
    }
    if (!descriptor_) fail();
  }
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile() {
    if (!draft_.empty()) ::unlink(draft_.c_str());
  }

  void write(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t put = ::write(descriptor_.get(), bytes.data(), bytes.size());
      if (put < 0 && errno != EINTR) fail();
      if (put > 0) bytes.remove_prefix(static_cast<std::size_t>(put));
    }
  }

  void finish() {
    if (draft_.empty()) return;
    if (::fdatasync(descriptor_.get()) != 0 || ::rename(draft_.c_str(), path_.c_str()) != 0) fail();
    draft_.clear();
  }

 private:
  [[noreturn]] void fail() const {
    const int error = errno;
    storage::throw_system_error("cannot write " + path_.string(), error);
  }

  fs::path path_;
  fs::path draft_;
  storage::Descriptor descriptor_;
};

}  // namespace

void export_clip(const fs::path& library, const std::string& name, const fs::path& file) {
  check_clip_name(name);
  const std::unique_ptr<LibraryClient> client = connect_to_library(library, LibraryUse::kReadDisks);
  OutputFile output(file);
  ProgressBar bar;
  std::uint64_t done = 0;
  client->export_blob(
      name, std::nullopt, mp4_role(0), [&](std::string_view bytes, std::uint64_t total) {
        output.write(bytes);
        done += bytes.size();
        bar.show("exporting", name, static_cast<double>(done) / static_cast<double>(total));
      });
  output.finish();
}

}  // namespace stripecast::server
