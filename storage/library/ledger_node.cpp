// The part of Ledger that only a node needs.

#include "storage/library/ledger.hpp"

namespace stripecast::storage {
namespace {

std::int64_t milliseconds_now() {
  return std::chrono::floor<std::chrono::milliseconds>(
             std::chrono::system_clock::now().time_since_epoch())
      .count();
}

}  // namespace

void Ledger::mirror(std::span<const std::string> gone, std::span<const Published> published) {
  const std::scoped_lock lock(mutex_);
  std::set<ClipId> unnamed;
  const auto unname = [&](const std::string& key) {
    if (const auto clip = catalog_.mirrored_at(key)) unnamed.insert(*clip);
  };
  std::ranges::for_each(gone, unname);
  std::ranges::for_each(published, unname, &Published::key);
  std::set<ClipId> removed = unnamed;
  for (const Published& each : published) removed.erase(each.clip.id);

  std::optional<JournalRecord> notice;
  if (!removed.empty()) notice = {.removed = {removed.begin(), removed.end()}};
  commit({}, std::move(notice), [&](CatalogEdit& edit) {
    for (const ClipId clip : unnamed) edit.remove(clip);
    for (const auto& [key, etag, theirs] : published) {
      const auto known = catalog_.manifest(theirs.id);
      const bool is_outdated =
          known && !known->name.empty() &&
          std::tie(known->revision, known->name) > std::tie(theirs.revision, theirs.name);
      if (theirs.name.empty() || is_outdated) continue;
      Manifest clip = theirs;
      clip.redundancy = known ? known->redundancy : settings_.redundancy;
      if (known) {
        edit.revise(clip);
        edit.rename(clip.id, clip.name);
      } else {
        edit.insert(clip);
      }
      edit.set_mirrored(key, etag, clip.id);
    }
  });
}

void Ledger::set_filled() {
  const std::scoped_lock lock(mutex_);
  CatalogEdit edit(catalog_);
  edit.set_filled();
  edit.commit();
}

void Ledger::hold(const std::set<ClipId>& clips) {
  if (clips.empty()) return;
  const std::scoped_lock lock(mutex_);
  CatalogEdit edit(catalog_);
  for (const ClipId clip : clips) edit.hold(clip, milliseconds_now());
  edit.commit();
}

void Ledger::note_watched(std::span<const ClipId> clips) {
  if (clips.empty()) return;
  const std::scoped_lock lock(mutex_);
  CatalogEdit edit(catalog_);
  for (const ClipId clip : clips) edit.set_watched(clip, milliseconds_now());
  edit.commit();
}

// The journals go on naming the pieces, until whatever is written to their slots has a later
// record.
void Ledger::evict(const PieceSwap& swap) {
  const std::scoped_lock lock(mutex_);
  CatalogEdit edit(catalog_);
  for (const Piece& piece : swap.dropped) edit.erase(piece);
  edit.let_go(swap.clip);
  edit.commit();
}

}  // namespace stripecast::storage
