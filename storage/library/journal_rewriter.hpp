#pragma once

#include "storage/library/metadata_store.hpp"

namespace stripecast::storage {

// Writes journals anew from the catalog, while changes to the library go on. Safe on any thread. A
// journal that another thread is at is passed over, and a disk's failure is only logged.
class JournalRewriter {
 public:
  // kFull does all disks at once. kGentle does one at a time, and leaves most of it to viewers.
  enum class Pace : std::uint8_t { kFull, kGentle };

  JournalRewriter(MetadataStore& metadata, const CatalogSource& source, DiskSet& disks,
                  std::stop_token stop)
      : metadata_(metadata), source_(source), disks_(disks), stop_(std::move(stop)) {}

  // Those that are stale, or mostly about what has gone. Returns false if one fails.
  bool rewrite_outdated(Pace pace = Pace::kFull);
  void rewrite_all();
  bool rewrite(Disk& disk, Pace pace = Pace::kFull);

 private:
  // Returns its length.
  [[nodiscard]] std::uint64_t write_draft(Catalog& catalog, Disk& disk, Pace pace) const;

  MetadataStore& metadata_;
  const CatalogSource& source_;
  DiskSet& disks_;
  std::stop_token stop_;
};

}  // namespace stripecast::storage
