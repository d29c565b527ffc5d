#pragma once

#include <functional>
#include <thread>

#include "storage/catalog/catalog.hpp"
#include "storage/engine/actions.hpp"
#include "storage/io/message_queue.hpp"

namespace stripecast::storage {

// Asks the catalog where blocks are, so that the engine's thread never waits for it.
class LookupThread {
 public:
  explicit LookupThread(Catalog catalog);
  LookupThread(const LookupThread&) = delete;
  LookupThread& operator=(const LookupThread&) = delete;
  ~LookupThread();

  // Calls `done` on its own thread. A block has no pieces if the catalog fails.
  void look_up(std::vector<Lookup> lookups, std::function<void(std::vector<Lookup>)> done);

 private:
  // Of one blob, in order of block, and with no gap.
  void answer(std::span<Lookup> lookups);

  Catalog catalog_;
  MessageQueue messages_;
  std::jthread thread_;
};

}  // namespace stripecast::storage
