#pragma once

#include <array>
#include <map>
#include <mutex>
#include <string_view>
#include <variant>
#include <vector>

#include "server/clips/clip.hpp"
#include "server/net/blocking_pool.hpp"

namespace stripecast::server {

// Which clip is meant. A name also leads to a clip that has had it, while no other has it.
using ClipQuery = std::variant<std::string, LastingId>;

// Opens clips for the network threads. All viewers of a clip share one copy of its outlines, and
// while they do, the catalog is asked again only after it has changed.
class OpenClips {
 public:
  explicit OpenClips(storage::Library& library) : library_(library) {}

  // Null if there is none.
  [[nodiscard]] Task<std::shared_ptr<const Clip>> find(ClipQuery query);
  // Null unless it is open, and the catalog need not be asked.
  [[nodiscard]] std::shared_ptr<const Clip> find_open(const ClipQuery& query);
  // The one with that part, also if it has been edited, removed, replaced or renamed, for as long
  // as anybody is watching it.
  [[nodiscard]] std::shared_ptr<const Clip> find_open(const ClipQuery& query,
                                                      const media::StreamingFileName& part);
  // Keeps it open for a few minutes more, for a player that has paused and so has no view.
  void hold(std::shared_ptr<const Clip> clip, const Executor& executor);
  // Ends its own threads, which wake tasks.
  void stop() { threads_.stop(); }

 private:
  struct Entry {
    std::weak_ptr<const Clip> clip;
    std::uint64_t current_at = 0;  // The catalog's version in which the query last meant it.
  };

  // These three block.
  [[nodiscard]] std::shared_ptr<const Clip> open(const ClipQuery& query);
  [[nodiscard]] std::shared_ptr<const Clip> share(const storage::ClipHandle& manifest,
                                                  std::vector<Clip::Member> members = {});
  [[nodiscard]] std::vector<Clip::Member> open_members(const storage::Manifest& playlist);

  [[nodiscard]] Task<> keep_while_held(std::shared_ptr<const Clip> clip);
  // It needs `mutex_`.
  void forget_closed();

  storage::Library& library_;
  std::array<std::mutex, 64> opening_;  // By a hash of the query.
  std::mutex mutex_;
  std::multimap<ClipQuery, Entry> clips_;
  std::map<const storage::Manifest*, std::weak_ptr<const Clip>> by_manifest_;
  std::size_t size_after_sweep_ = 0;
  std::map<const Clip*, Clock::time_point> held_until_;
  BlockingPool threads_{4};
};

}  // namespace stripecast::server
