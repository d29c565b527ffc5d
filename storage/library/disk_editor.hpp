#pragma once

#include <map>
#include <span>

#include "storage/library/journal_survey.hpp"
#include "storage/library/metadata_store.hpp"

namespace stripecast::storage {

// A folder with one of the library's labels, locked and open.
struct FoundDisk {
  DiskId id{};
  std::shared_ptr<DiskFolder> folder;
  JournalReader journal;  // It throws a DiskError if the drive fails or hangs.
  JournalSurvey survey;
  MembershipUpdates membership;
};

// The changes to a library's list of disks. Safe on any thread.
class DiskEditor {
 public:
  // Fills `disks`, all of them missing so far.
  DiskEditor(const std::filesystem::path& library, MetadataStore& metadata, DiskSet& disks,
             std::stop_token stop);

  [[nodiscard]] std::vector<DiskEntry> entries() { return metadata_.take_turn().catalog().disks(); }

  // The folder must have its label, with the next id.
  DiskId add(const std::filesystem::path& folder);
  // Returns false, and does nothing, unless the disk has one of the roles `from`. A disk with
  // pieces of live clips cannot be retired.
  bool set_role(DiskId id, std::initializer_list<DiskRole> from, DiskRole role);
  void set_scrubbed_to(const std::map<DiskId, std::uint64_t>& positions);
  void end_scrub(DiskId id);

  // Takes in what journals say of disks. Returns whether there are new places to look for some.
  bool learn(const MembershipUpdates& membership);
  // Takes in the changes that the disks have and the catalog lacks, and only then lets them be
  // used.
  void attach(std::span<const FoundDisk> found);

 private:
  void add_to_set(const DiskMembership& entry, std::span<const DiskRange> free_ranges);
  void roll_forward(const MetadataStore::Turn& turn, std::span<const FoundDisk> found);
  void move(DiskId id, const std::filesystem::path& folder, std::vector<DiskEntry>& entries);

  std::filesystem::path library_;
  MetadataStore& metadata_;
  DiskSet& disks_;
  std::stop_token stop_;
};

// For a disk of which only the id is known so far.
[[nodiscard]] DiskEntry unknown_disk(DiskId id);

}  // namespace stripecast::storage
