#pragma once

#include <atomic>
#include <mutex>

#include "storage/library/library.hpp"
#include "storage/s3/origin.hpp"

namespace stripecast::storage {

// Gives a replacement what it keeps of the `old` clip, as the store has that at the last moment.
using Inheritance = std::function<void(const Manifest& old, Manifest& clip)>;

// Keeps a node's catalog like its origin, and makes changes there. The store is the only judge: its
// conditional writes settle races. Safe on any thread; its calls block.
class CatalogSync {
 public:
  // A listing of all clips finds a change whose maker stopped before it could announce it.
  static constexpr std::chrono::minutes kListingInterval{5};

  CatalogSync(Library& library, Origin& origin);

  [[nodiscard]] const std::string& url() const { return origin_.url(); }
  // The catalog has had all of the origin's clips at some time, so a list of them means something.
  [[nodiscard]] bool has_synced() const { return has_synced_; }
  // The last refresh did.
  [[nodiscard]] bool has_failed() const { return has_failed_; }

  // Costs one small request, and one for each clip that has changed.
  void refresh();
  // For a name that may be newer than the last refresh. Returns whether the origin has it.
  bool look_up(const std::string& name);

  // The ids are made here. There is a source for each blob. Throws NameTaken, unless `replace`.
  void add(Manifest clip, std::span<const Origin::ByteSource> sources, bool replace,
           const Inheritance& inherit = {});
  void remove(std::span<const std::string> names);
  // The `change` sees the manifest while it has the old name, and may alter only its details.
  void rename(const std::string& old_name, const std::string& name,
              const ManifestChange& change = {});
  // For a blob that a revision is about to take in. It gets its id here.
  [[nodiscard]] Blob write_blob(Blob blob, const Origin::ByteSource& source);
  // The `change` must keep the name. It is made again if another node was first.
  void revise(const std::string& name, const ManifestChange& change);
  // Erases from the store what changes that were cut short have left there.
  void collect_garbage(
      std::chrono::system_clock::time_point now = std::chrono::system_clock::now());

 private:
  // These three need `mutex_`.
  void refresh_locked();
  void take_listing();
  void take_manifests(std::span<const std::string> changed, std::vector<std::string> gone);
  [[nodiscard]] std::optional<std::set<BlobId>> prove_unused(const std::set<BlobId>& blobs);

  [[nodiscard]] OriginManifest get_named(const std::string& name);
  [[nodiscard]] std::string spelling_of(const std::string& name);
  // After a change, which stands even if this fails.
  void announce_change(std::span<const std::string> keys, std::span<const Manifest> dropped = {});

  Library& library_;
  Origin& origin_;
  std::atomic<bool> has_synced_;
  std::atomic<bool> has_failed_ = false;
  std::mutex looked_up_mutex_;
  std::set<std::string> looked_up_;  // The keys, since the last refresh.

  std::mutex mutex_;  // Refreshes take turns.
  Catalog catalog_;
  std::string change_token_;
  bool has_damaged_manifest_ = false;  // Or an unreadable one, since the last listing began.
  Clock::time_point next_listing_;
};

// The blobs go first, so the clip appears all at once. Returns it, and the clip that it replaced.
// Throws NameTaken, unless `replace`.
[[nodiscard]] std::pair<OriginManifest, std::optional<Manifest>> publish(
    Origin& origin, Manifest clip, const std::function<void(const Blob&)>& write_blob, bool replace,
    const Inheritance& inherit = {});

}  // namespace stripecast::storage
