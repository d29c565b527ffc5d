#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <thread>

#include "storage/io/waiting.hpp"

namespace stripecast::storage {

// Runs any number of libcurl transfers on one thread, over shared connections. Safe on any thread.
class CurlThread {
 public:
  using Handle = std::shared_ptr<void>;
  // Runs on the thread, with libcurl's result code.
  using Handler = std::function<void(int code)>;

  // Transfers are aborted once a stop is requested, or this object ends.
  explicit CurlThread(const std::stop_token& stop);

  void start(Handle transfer, Clock::time_point when, Handler done);

 private:
  using Transfer = std::pair<Handle, Handler>;

  void run(const std::stop_token& stop);

  std::shared_ptr<void> multi_;
  std::mutex mutex_;
  std::multimap<Clock::time_point, Transfer> waiting_;
  bool has_stopped_ = false;
  std::jthread thread_;
  std::stop_callback<std::function<void()>> on_stop_;
};

}  // namespace stripecast::storage
