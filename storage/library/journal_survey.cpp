#include "storage/library/journal_survey.hpp"

namespace stripecast::storage {

JournalSurvey survey_journal(const JournalReader& journal, const DiskEntry& entry,
                             MembershipUpdates& membership) {
  const bool is_unread = entry.journal == JournalState::kUnread;
  std::uint64_t offset = 0;
  const ChangeNumber start = journal.next(offset).value_or(JournalRecord()).change;
  const bool is_same_file = !is_unread && start == entry.journal_start;
  if (is_same_file && journal.size() == entry.journal_bytes) return {.is_as_recorded = true};

  JournalSurvey survey{.has_only_grown = is_same_file && journal.size() > entry.journal_bytes,
                       .is_ahead = is_unread};
  if (offset = entry.journal_bytes;
      survey.has_only_grown && entry.journal == JournalState::kCurrent && journal.at(offset))
    survey.news_from = entry.journal_bytes;
  for (offset = survey.news_from; const auto record = journal.next(offset);) {
    if (record->change <= entry.known_change && !is_unread) continue;
    survey.is_ahead = true;
    for (const DiskMembership& each : record->membership)
      merge_into(membership, record->change, each);
  }
  // A journal that has been written anew may rightly be shorter.
  const bool may_be_rewritten =
      !is_same_file && (survey.is_ahead || entry.journal != JournalState::kCurrent);
  survey.is_behind = !is_unread && (start < entry.journal_start ||
                                    (journal.size() < entry.journal_bytes && !may_be_rewritten));
  return survey;
}

void merge_into(MembershipUpdates& membership, ChangeNumber change, const DiskMembership& entry) {
  if (index_of(entry.disk) < kMaxDisks && change >= membership[entry.disk].first)
    membership[entry.disk] = {change, entry};
}

}  // namespace stripecast::storage
