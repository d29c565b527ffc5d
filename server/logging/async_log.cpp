#include "server/logging/async_log.hpp"

#include <spdlog/async.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/sink.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <mutex>

#include "storage/io/detached_worker.hpp"

namespace stripecast::server {

// Unlike spdlog's own sinks, it holds no lock while it writes, so others never wait for the file.
class AsyncLog::Sink final : public spdlog::sinks::sink {
 public:
  void log(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    std::unique_lock lock(mutex_);
    formatter_->format(message, line);
    const std::shared_ptr<const storage::Descriptor> file = file_;
    lock.unlock();
    for (std::string_view rest(line.data(), line.size()); !rest.empty();) {
      const ssize_t written = ::write(file->get(), rest.data(), rest.size());
      if (written < 0 && errno == EINTR) continue;
      if (written <= 0) {
        ++refused_lines;
        return;
      }
      rest.remove_prefix(static_cast<std::size_t>(written));
    }
  }

  void flush() override {}
  void set_pattern(const std::string& pattern) override {
    set_formatter(std::make_unique<spdlog::pattern_formatter>(pattern));
  }

  void set_formatter(std::unique_ptr<spdlog::formatter> formatter) override {
    const std::scoped_lock lock(mutex_);
    formatter_ = std::move(formatter);
  }

  void set_file(storage::Descriptor file) {
    auto other = std::make_shared<const storage::Descriptor>(std::move(file));
    const std::scoped_lock lock(mutex_);
    file_.swap(other);
  }

  std::atomic<std::uint64_t> refused_lines = 0;

 private:
  std::mutex mutex_;
  std::unique_ptr<spdlog::formatter> formatter_ = std::make_unique<spdlog::pattern_formatter>("%v");
  std::shared_ptr<const storage::Descriptor> file_;
};

AsyncLog::AsyncLog(storage::Descriptor file) : sink_(std::make_shared<Sink>()) {
  constexpr std::size_t kQueuedLines = 4096;
  sink_->set_file(std::move(file));
  writer_ = std::make_shared<spdlog::details::thread_pool>(kQueuedLines, 1);
  logger_ = std::make_shared<spdlog::async_logger>("stripecast", sink_, writer_,
                                                   spdlog::async_overflow_policy::overrun_oldest);
}

// The writer's end waits for its last line, perhaps for ever.
AsyncLog::~AsyncLog() {
  logger_->set_level(spdlog::level::off);
  storage::DetachedWorker()
      .run([writer = std::move(writer_)]() mutable { writer.reset(); })
      .wait_for(std::chrono::seconds(1));
}

void AsyncLog::set_file(storage::Descriptor file) { sink_->set_file(std::move(file)); }

std::uint64_t AsyncLog::dropped_lines() const {
  return writer_->overrun_counter() + sink_->refused_lines;
}

}  // namespace stripecast::server
