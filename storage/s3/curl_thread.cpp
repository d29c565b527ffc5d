#include "storage/s3/curl_thread.hpp"

#include <curl/curl.h>

#include <utility>

namespace stripecast::storage {

CurlThread::CurlThread(const std::stop_token& stop)
    : multi_((curl_global_init(CURL_GLOBAL_DEFAULT), curl_multi_init()), curl_multi_cleanup),
      thread_([this](const std::stop_token& own) { run(own); }),
      on_stop_(stop, [this] { thread_.request_stop(); }) {}

void CurlThread::start(Handle transfer, Clock::time_point when, Handler done) {
  std::unique_lock lock(mutex_);
  if (has_stopped_) {
    lock.unlock();
    return done(CURLE_ABORTED_BY_CALLBACK);
  }
  waiting_.emplace(when, Transfer(std::move(transfer), std::move(done)));
  curl_multi_wakeup(multi_.get());
}

void CurlThread::run(const std::stop_token& stop) {
  CURLM* const multi = multi_.get();
  const std::stop_callback on_stop(stop, [multi] { curl_multi_wakeup(multi); });
  std::map<CURL*, Transfer> running;
  const auto finish = [&](CURL* handle, CURLcode code) {
    curl_multi_remove_handle(multi, handle);
    running.extract(handle).mapped().second(code);
  };
  for (;;) {
    std::unique_lock lock(mutex_);
    const bool is_last = has_stopped_ = stop.stop_requested();
    while (!waiting_.empty() && (is_last || waiting_.begin()->first <= Clock::now())) {
      Transfer transfer = std::move(waiting_.extract(waiting_.begin()).mapped());
      curl_multi_add_handle(multi, transfer.first.get());
      running.emplace(transfer.first.get(), std::move(transfer));
    }
    const auto pause =
        waiting_.empty()
            ? std::chrono::minutes(1)
            : std::chrono::ceil<std::chrono::milliseconds>(waiting_.begin()->first - Clock::now());
    lock.unlock();
    if (is_last) break;

    int count = 0;
    curl_multi_perform(multi, &count);
    while (const CURLMsg* message = curl_multi_info_read(multi, &count))
      finish(message->easy_handle, message->data.result);
    // Transfers look at the clock only when they are run.
    constexpr std::chrono::milliseconds kMaxPauseWhileRunning{100};
    const auto wait = running.empty() ? pause : std::min(pause, kMaxPauseWhileRunning);
    curl_multi_poll(multi, nullptr, 0, std::max(0, static_cast<int>(wait.count())), nullptr);
  }
  while (!running.empty()) finish(running.begin()->first, CURLE_ABORTED_BY_CALLBACK);
}

}  // namespace stripecast::storage
