#include "server/control/clip_changes.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "server/clips/clip_name.hpp"
#include "server/clips/lasting_details.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "storage/writing/clip_writer.hpp"

namespace stripecast::server {
namespace {

[[noreturn]] void refuse_outdated_edit() {
  throw Error(ErrorKind::kOutdated, "somebody else has changed the clip meanwhile; try again");
}

storage::Blob without_id(const NewBlob& blob) {
  return {
      .role = blob.role, .bytes = blob.bytes, .annotation = storage::Annotation(blob.annotation)};
}

// `written` has a blob for each that the edit does not keep.
void apply_edit(const NewClip& edit, std::span<const storage::Blob> written,
                storage::Manifest& clip) {
  if (clip.id != edit.base->clip || versions_of(clip).text != edit.base->version)
    refuse_outdated_edit();
  std::vector<storage::Blob> blobs;
  for (auto next = written.begin(); const NewBlob& blob : edit.blobs) {
    const storage::Blob* const own = blob.kept ? clip.find_blob(*blob.kept) : &*next++;
    if (own == nullptr) refuse_outdated_edit();
    blobs.emplace_back(*own).role = blob.role;
  }
  clip.blobs = std::move(blobs);
  clip.details = with_lasting(edit.details, read_lasting(clip));
}

// A link may be revoked, on any node, while the replacement is being written.
void keep_revocations(const storage::Manifest& old, storage::Manifest& clip) {
  LastingDetails lasting = read_lasting(clip);
  lasting.revoked_links.merge(read_lasting(old).revoked_links);
  if (!lasting.revoked_links.empty()) clip.details = with_lasting(clip.details, lasting);
}

}  // namespace

void ClipChanges::add(const NewClip& clip) {
  check_clip_name(clip.name);
  if (catalog_sync_ != nullptr) {
    publish(clip);
  } else {
    (void)details_for(clip);  // It may refuse, and better now than after the writing.
    storage::ClipWriter writer(library_, clip.name, clip.replaces);
    for (const NewBlob& blob : clip.blobs)
      writer.add_blob(blob.role, blob.annotation, blob.bytes, blob.read_next);
    std::unique_lock lock(lasting_mutex_, std::defer_lock);
    if (clip.replaces) lock.lock();
    const bool has_all_pieces = writer.commit(details_for(clip));
    lock = {};
    finish(has_all_pieces);
  }
  take_from_former_holder(clip.name);
}

void ClipChanges::edit(const NewClip& clip) {
  const auto present_name = [&] {
    const storage::ClipHandle base = library_.find(clip.base->clip);
    if (!base) refuse_outdated_edit();
    return base->name;
  };
  const bool renames = !clip.name.empty();
  if (renames) check_new_clip_name(clip.name);
  if (const storage::ClipHandle holder = renames ? library_.find(clip.name) : nullptr;
      holder && holder->id != clip.base->clip)
    throw storage::NameTaken(clip.name);

  std::vector<storage::Blob> written;
  if (catalog_sync_ != nullptr) {
    for (const NewBlob& blob : clip.blobs) {
      if (!blob.kept)
        written.push_back(catalog_sync_->write_blob(without_id(blob), blob.read_next));
    }
    catalog_sync_->revise(present_name(),
                          [&](storage::Manifest& each) { apply_edit(clip, written, each); });
    if (renames) rename(present_name(), clip.name);
    return;
  }
  storage::ClipWriter writer(library_, present_name(), true);
  for (const NewBlob& blob : clip.blobs) {
    if (!blob.kept)
      written.push_back(writer.add_blob(blob.role, blob.annotation, blob.bytes, blob.read_next));
  }
  finish(writer.commit_revision(present_name(), [&](storage::Manifest& each) {
    apply_edit(clip, written, each);
    if (!renames) return;
    note_renaming(each, clip.name);
    each.name = clip.name;
  }));
  if (renames) take_from_former_holder(clip.name);
}

void ClipChanges::rename(const std::string& old_name, const std::string& name) {
  check_new_clip_name(name);
  if (catalog_sync_ != nullptr) {
    catalog_sync_->rename(old_name, name,
                          [&name](storage::Manifest& clip) { note_renaming(clip, name); });
  } else {
    revise(old_name, [&name](storage::Manifest& clip) {
      note_renaming(clip, name);
      clip.name = name;
    });
  }
  take_from_former_holder(name);
}

void ClipChanges::revise(const std::string& name, const storage::ManifestChange& change) {
  if (catalog_sync_ != nullptr) return catalog_sync_->revise(name, change);
  const std::scoped_lock lock(lasting_mutex_);
  library_.clip_editor().revise(name, change);
}

// A restored clip brings its id, which it keeps unless another has that. A replacement takes over
// from the clip before it.
std::string ClipChanges::details_for(const NewClip& clip) {
  const storage::ClipHandle old = clip.replaces ? library_.find(clip.name) : nullptr;
  if (old && is_playlist(old->details) != is_playlist(clip.details)) {
    throw InputError(
        is_playlist(old->details)
            ? fmt::format("{:?} is a playlist, which a video cannot replace", clip.name)
            : fmt::format("{:?} is a clip, which a playlist cannot replace", clip.name));
  }
  LastingDetails lasting = read_lasting(clip.details, {});
  if (const storage::ClipHandle holder = library_.find(lasting.id);
      holder && (!old || holder->id != old->id))
    lasting = {};
  if (old) {
    LastingDetails before = read_lasting(*old);
    before.revoked_links.merge(lasting.revoked_links);
    if (lasting.id != LastingId{}) before.id = lasting.id;
    lasting = std::move(before);
  }
  return lasting.id == LastingId{} ? without_lasting(clip.details)
                                   : with_lasting(clip.details, lasting);
}

void ClipChanges::publish(const NewClip& clip) {
  storage::Manifest manifest{.name = clip.name, .details = details_for(clip)};
  std::vector<storage::Origin::ByteSource> sources;
  for (const NewBlob& blob : clip.blobs) {
    manifest.blobs.push_back(without_id(blob));
    sources.emplace_back(std::cref(blob.read_next));
  }
  catalog_sync_->add(std::move(manifest), sources, clip.replaces, keep_revocations);
}

void ClipChanges::take_from_former_holder(const std::string& name) try {
  if (const storage::ClipHandle holder = library_.find_by_former_name(name))
    revise(holder->name, [&name](storage::Manifest& clip) { forget_former_name(clip, name); });
} catch (const std::runtime_error& error) {
  spdlog::warn("another clip keeps {:?} among its former names: {}", name, error.what());
}

void ClipChanges::finish(bool has_all_pieces) {
  if (!has_all_pieces) maintenance_.restore_redundancy([](const storage::Progress& /*unseen*/) {});
}

}  // namespace stripecast::server
