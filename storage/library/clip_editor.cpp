#include "storage/library/clip_editor.hpp"

#include <algorithm>
#include <set>

namespace stripecast::storage {
namespace {

// Gives each disk a record with its own runs.
void describe(const Manifest& clip, std::span<const PieceRun> runs, RecordsByDisk& records) {
  std::map<DiskId, std::vector<PieceRun>> by_disk;
  for (const PieceRun& run : runs) by_disk[run.disk].push_back(run);
  for (auto& [disk, own] : by_disk) records[disk].push_back(record_of(clip, std::move(own)));
}

ClipId id_of(Catalog& catalog, const std::string& name) {
  const auto id = catalog.find(name);
  if (!id) throw NoSuchClip(name);
  return *id;
}

}  // namespace

void ClipEditor::add(const Manifest& clip, std::span<const Piece> pieces, bool replace,
                     bool needs_repair) {
  const std::vector<PieceRun> runs = join_pieces(pieces);
  const auto turn = metadata_.take_turn();
  const auto old = turn.catalog().find(clip.name);
  if (old && !replace) throw NameTaken(clip.name);
  RecordsByDisk gains;
  describe(clip, runs, gains);
  for (auto& [disk, records] : gains) {
    records.front().is_new = true;
    records.front().replaces = old;
  }
  std::optional<JournalRecord> notice;
  if (old || pieces.empty()) notice.emplace();
  if (old) notice->removed = {*old};
  if (pieces.empty()) notice->clip = clip;
  needs_repair = needs_repair || has_leaving_disk(gains);
  turn.commit(std::move(gains), std::move(notice), [&](CatalogEdit& edit) {
    if (old) edit.remove(*old);
    edit.insert(clip);
    for (const PieceRun& run : runs) edit.insert(run);
    if (needs_repair) edit.request_check(clip.id);
  });
  if (needs_repair) turn.request_repair();
}

void ClipEditor::remove(std::span<const std::string> names) {
  const auto turn = metadata_.take_turn();
  std::set<ClipId> clips;
  for (const std::string& name : names) clips.insert(id_of(turn.catalog(), name));
  turn.commit({}, JournalRecord{.removed = {clips.begin(), clips.end()}},
              [&clips](CatalogEdit& edit) {
                for (const ClipId clip : clips) edit.remove(clip);
              });
}

void ClipEditor::revise(const std::string& name, const ManifestChange& change,
                        std::span<const Piece> pieces, bool needs_repair) {
  const std::vector<PieceRun> runs = join_pieces(pieces);
  const auto turn = metadata_.take_turn();
  const Manifest before = turn.catalog().manifest(id_of(turn.catalog(), name)).value();
  Manifest clip = before;
  change(clip);
  if (clip == before) return;
  if (turn.catalog().find(clip.name).value_or(clip.id) != clip.id) throw NameTaken(clip.name);

  RecordsByDisk gains;
  clip.revision = kDraftRevision;
  describe(clip, runs, gains);
  clip.revision = before.revision + 1;
  needs_repair = needs_repair || has_leaving_disk(gains) ||
                 (!runs.empty() && clip.redundancy != metadata_.settings().redundancy);
  const JournalRecord notice = record_of(clip);
  turn.commit(std::move(gains), notice, [&](CatalogEdit& edit) {
    edit.revise(clip);
    for (const PieceRun& run : runs) edit.insert(run);
    if (needs_repair) edit.request_check(clip.id);
    const std::int64_t waste = std::ssize(encode_record(notice));
    for (const Disk* disk : disks_.current()) edit.add_journal_waste(disk->id(), waste);
  });
  if (needs_repair) turn.request_repair();
}

void ClipEditor::rename(const std::string& old_name, const std::string& name) {
  revise(old_name, [&name](Manifest& clip) { clip.name = name; });
}

void ClipEditor::swap_pieces(std::span<const PieceSwap> swaps) {
  const auto turn = metadata_.take_turn();
  RecordsByDisk gains;
  std::vector<PieceRun> gained;
  for (const PieceSwap& swap : swaps) {
    const std::vector<PieceRun> runs = join_pieces(swap.gained);
    describe(manifest_for(turn.catalog(), swap.clip, runs), runs, gains);
    std::ranges::copy(runs, std::back_inserter(gained));
  }
  turn.commit(std::move(gains), std::nullopt, [&](CatalogEdit& edit) {
    for (const PieceSwap& swap : swaps) edit.erase(swap.dropped);
    for (const PieceRun& run : gained) edit.insert(run);
  });
}

void ClipEditor::set_piece_count(std::span<const std::string> names, std::uint32_t pieces) {
  const auto turn = metadata_.take_turn();
  std::vector<ClipId> clips;
  for (const std::string& name : names) clips.push_back(id_of(turn.catalog(), name));
  for (const ClipId clip : clips) {
    Manifest manifest = turn.catalog().manifest(clip).value();
    if (std::exchange(manifest.redundancy.pieces, pieces) == pieces) continue;
    ++manifest.revision;
    turn.commit({}, record_of(manifest), [&manifest](CatalogEdit& edit) {
      edit.revise(manifest);
      edit.request_check(manifest.id);
    });
    turn.request_repair();
  }
}

void ClipEditor::reclaim(const std::function<bool(ClipId, std::optional<BlobId>)>& is_held) {
  const auto turn = metadata_.take_turn();
  std::vector<ClipId> clips = turn.catalog().removed_clips();
  std::erase_if(clips, [&](ClipId clip) { return is_held(clip, std::nullopt); });
  std::vector<std::pair<ClipId, BlobId>> blobs = turn.catalog().dropped_blobs();
  std::erase_if(blobs, [&](const auto& each) { return is_held(each.first, each.second); });
  if (clips.empty() && blobs.empty()) return;

  std::vector<PieceRun> freed;
  CatalogEdit edit(turn.writable_catalog());
  for (const ClipId clip : clips) std::ranges::move(edit.purge(clip), std::back_inserter(freed));
  for (const auto& [clip, blob] : blobs)
    std::ranges::move(edit.purge(blob), std::back_inserter(freed));
  edit.commit();
  for (const PieceRun& run : freed) disks_[run.disk].release(run.slots());
  for (Disk* disk : disks_.current()) disk->trim();
}

bool ClipEditor::has_leaving_disk(const RecordsByDisk& gains) const {
  return std::ranges::any_of(
      gains, [this](const auto& each) { return !disks_[each.first].takes_pieces(); });
}

}  // namespace stripecast::storage
