#pragma once

#include <map>

#include "storage/catalog/catalog.hpp"

namespace stripecast::storage {

// For each disk, the latest that journals have said of it.
using MembershipUpdates = std::map<DiskId, std::pair<ChangeNumber, DiskMembership>>;

// How a disk's journal compares with what the catalog has on record for it.
struct JournalSurvey {
  bool is_as_recorded = false;
  bool has_only_grown = false;
  bool is_ahead = false;   // It has changes that the catalog has not seen.
  bool is_behind = false;  // It lacks records that it once had, as an old copy of the disk does.
  std::uint64_t news_from = 0;  // The catalog knows the records before this offset.
};

// Reads just one record if the journal is as recorded. Adds what the catalog has not seen of the
// disks to `membership`. Throws NewerFormat.
[[nodiscard]] JournalSurvey survey_journal(const JournalReader& journal, const DiskEntry& entry,
                                           MembershipUpdates& membership);

void merge_into(MembershipUpdates& membership, ChangeNumber change, const DiskMembership& entry);

}  // namespace stripecast::storage
