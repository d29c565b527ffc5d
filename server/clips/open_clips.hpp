#pragma once

#include <map>
#include <mutex>
#include <string_view>

#include "server/clips/clip.hpp"
#include "server/net/blocking_pool.hpp"

namespace stripecast::server {

// Opens clips by name, for the network threads. All viewers of a clip share one copy of its
// outlines, and while they do, the catalog is asked again only after it has changed.
class OpenClips {
 public:
  explicit OpenClips(storage::Library& library) : library_(library) {}

  // Null if there is none.
  [[nodiscard]] Task<std::shared_ptr<const Clip>> find(std::string name);
  // Null unless it is open, and the catalog need not be asked.
  [[nodiscard]] std::shared_ptr<const Clip> find_open(std::string_view name);
  // Also one that has been removed, replaced or renamed, for as long as anybody is watching it.
  [[nodiscard]] std::shared_ptr<const Clip> find_open(std::string_view name,
                                                      std::string_view version);
  // Ends its own threads, which wake tasks.
  void stop() { threads_.stop(); }

 private:
  struct Entry {
    std::weak_ptr<const Clip> clip;
    std::uint64_t current_at = 0;  // The catalog's version in which the name last meant it.
  };
  using EntriesById = std::map<storage::ClipId, Entry>;

  [[nodiscard]] std::shared_ptr<const Clip> find_open(std::string_view name, storage::ClipId id);
  // It blocks.
  [[nodiscard]] std::shared_ptr<const Clip> open(const std::string& name);
  void forget(const std::string& name, storage::ClipId id);

  storage::Library& library_;
  std::mutex mutex_;
  std::map<std::string, EntriesById, std::less<>> clips_;
  BlockingPool threads_{4};
};

}  // namespace stripecast::server
