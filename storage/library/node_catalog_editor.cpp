#include "storage/library/node_catalog_editor.hpp"

#include <algorithm>

namespace stripecast::storage {
namespace {

std::int64_t milliseconds_now() {
  return std::chrono::floor<std::chrono::milliseconds>(
             std::chrono::system_clock::now().time_since_epoch())
      .count();
}

}  // namespace

void NodeCatalogEditor::apply(std::span<const std::string> gone,
                              std::span<const OriginManifest> published) {
  const auto turn = metadata_.take_turn();
  std::set<ClipId> unnamed;
  const auto unname = [&](const std::string& key) {
    if (const auto clip = turn.catalog().clip_at_key(key)) unnamed.insert(*clip);
  };
  std::ranges::for_each(gone, unname);
  std::ranges::for_each(published, unname, &OriginManifest::key);
  std::set<ClipId> removed = unnamed;
  for (const OriginManifest& each : published) removed.erase(each.clip.id);

  std::optional<JournalRecord> notice;
  if (!removed.empty()) notice = {.removed = {removed.begin(), removed.end()}};
  turn.commit({}, std::move(notice), [&](CatalogEdit& edit) {
    for (const ClipId clip : unnamed) edit.remove(clip);
    for (const auto& [key, etag, theirs] : published) {
      const auto known = turn.catalog().bare_manifest(theirs.id);
      const bool is_outdated =
          known && !known->name.empty() &&
          std::tie(known->revision, known->name) > std::tie(theirs.revision, theirs.name);
      if (theirs.name.empty() || is_outdated) continue;
      Manifest clip = theirs;
      clip.redundancy = known ? known->redundancy : metadata_.settings().redundancy;
      if (known) {
        edit.revise(clip);
      } else {
        edit.insert(clip);
      }
      edit.set_synced(key, etag, clip.id);
    }
  });
}

void NodeCatalogEditor::mark_synced() {
  const auto turn = metadata_.take_turn();
  CatalogEdit edit(turn.writable_catalog());
  edit.mark_synced();
  edit.commit();
}

void NodeCatalogEditor::track_for_eviction(const std::set<ClipId>& clips) {
  if (clips.empty()) return;
  const auto turn = metadata_.take_turn();
  CatalogEdit edit(turn.writable_catalog());
  for (const ClipId clip : clips) edit.track_for_eviction(clip, milliseconds_now());
  edit.commit();
}

void NodeCatalogEditor::note_watched(std::span<const ClipId> clips) {
  if (clips.empty()) return;
  const auto turn = metadata_.take_turn();
  CatalogEdit edit(turn.writable_catalog());
  for (const ClipId clip : clips) edit.set_watched(clip, milliseconds_now());
  edit.commit();
}

// The journals go on naming the pieces, until whatever is written to their slots has a later
// record.
void NodeCatalogEditor::evict(const PieceSwap& swap) {
  const auto turn = metadata_.take_turn();
  CatalogEdit edit(turn.writable_catalog());
  edit.erase(swap.dropped);
  edit.let_go(swap.clip);
  edit.commit();
}

}  // namespace stripecast::storage
