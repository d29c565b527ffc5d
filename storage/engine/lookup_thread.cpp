#include "storage/engine/lookup_thread.hpp"

#include <pthread.h>
#include <spdlog/spdlog.h>

#include <algorithm>

namespace stripecast::storage {

LookupThread::LookupThread(Catalog catalog)
    : catalog_(std::move(catalog)), thread_([this](const std::stop_token& stop) {
        ::pthread_setname_np(::pthread_self(), "lookups");
        while (!stop.stop_requested()) {
          (void)messages_.run_messages();
          messages_.sleep_until(std::nullopt);
        }
      }) {}

LookupThread::~LookupThread() {
  thread_.request_stop();
  messages_.wake();
}

void LookupThread::look_up(std::vector<Lookup> lookups,
                           std::function<void(std::vector<Lookup>)> done) {
  messages_.post([this, lookups = std::move(lookups), done = std::move(done)]() mutable {
    std::ranges::sort(lookups, {},
                      [](const Lookup& each) { return std::pair(each.blob, each.block); });
    const auto lie_apart = [](const Lookup& one, const Lookup& next) {
      return next.blob != one.blob || next.block > one.block + 1;
    };
    for (auto first = lookups.begin(); first != lookups.end();) {
      auto end = std::adjacent_find(first, lookups.end(), lie_apart);
      if (end != lookups.end()) ++end;
      answer({std::exchange(first, end), end});
    }
    done(std::move(lookups));
  });
}

void LookupThread::answer(std::span<Lookup> lookups) try {
  const std::vector<Piece> pieces =
      catalog_.pieces(lookups.front().blob, lookups.front().block, lookups.back().block + 1);
  for (Lookup& lookup : lookups) {
    const auto own = std::ranges::equal_range(pieces, lookup.block, {}, &Piece::block);
    lookup.pieces.assign(own.begin(), own.end());
  }
} catch (const std::runtime_error& error) {
  spdlog::error("{}", error.what());
}

}  // namespace stripecast::storage
