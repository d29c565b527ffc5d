#include "media/bytes.hpp"
#include "server/clips/clip.hpp"
#include "server/clips/clip_name.hpp"
#include "server/control/librarian.hpp"
#include "server/control/reports.hpp"
#include "storage/library/blob_reader.hpp"
#include "storage/origin/mirror.hpp"
#include "storage/upkeep/upkeep.hpp"
#include "storage/writing/clip_writer.hpp"

namespace stripecast::server {
namespace {

class LocalLibrarian final : public Librarian {
 public:
  explicit LocalLibrarian(std::shared_ptr<storage::Upkeep> upkeep)
      : upkeep_(std::move(upkeep)), library_(upkeep_->library()) {}

  void add(const NewClip& clip) override {
    check_clip_name(clip.name);
    if (mirror_ != nullptr) return publish(clip);
    storage::ClipWriter writer(library_, clip.name, clip.replaces);
    for (const NewBlob& blob : clip.blobs) {
      writer.add_blob(blob.role, blob.annotation, blob.bytes, blob.read_next);
    }
    if (!writer.commit(clip.details)) upkeep_->restore([](const storage::Progress& /*unseen*/) {});
  }

  void remove(std::span<const std::string> names) override {
    if (mirror_ != nullptr) return mirror_->remove(names);
    library_.remove(names);
  }

  void export_blob(const std::string& name, std::optional<storage::ClipId> id,
                   const std::string& role, const Sink& sink) override {
    if (mirror_ != nullptr && !library_.find(name)) mirror_->look_up(name);
    const storage::ClipHandle clip = library_.find(name);
    const storage::Blob* const blob =
        clip && id.value_or(clip->id) == clip->id ? clip->find_blob(role) : nullptr;
    if (blob == nullptr) throw storage::NoSuchClip(name);
    read_blob(library_, clip, *blob,
              [&](std::span<const std::byte> bytes) { sink(media::as_text(bytes), blob->bytes); });
  }

  storage::Catalog catalog() override { return library_.open_catalog(); }

  void refresh() override {
    if (mirror_ != nullptr) mirror_->refresh();
  }

  storage::Findings run(const Chore& chore, const storage::ProgressHandler& progress) override {
    if (chore.kind == Chore::Kind::kAddDisk) return upkeep_->add_disk(chore.disk, progress);
    if (chore.kind == Chore::Kind::kRemoveDisk) return upkeep_->remove_disk(chore.disk, progress);
    if (chore.kind == Chore::Kind::kSetCopies)
      return upkeep_->set_copies(chore.clips, chore.copies, progress);
    return upkeep_->scrub(progress);
  }

  boost::json::array disks() override { return describe_disks(library_.stats().dispatch.disks); }

 private:
  void publish(const NewClip& clip) {
    storage::Manifest manifest{.name = clip.name, .details = clip.details};
    std::vector<storage::Origin::Source> sources;
    for (const NewBlob& blob : clip.blobs) {
      manifest.blobs.push_back(
          {.role = blob.role, .bytes = blob.bytes, .annotation = blob.annotation});
      sources.emplace_back(std::cref(blob.read_next));
    }
    mirror_->add(std::move(manifest), sources, clip.replaces);
  }

  std::shared_ptr<storage::Upkeep> upkeep_;
  storage::Library& library_;
  storage::Mirror* mirror_ = upkeep_->mirror();
};

}  // namespace

std::unique_ptr<Librarian> make_local_librarian(std::shared_ptr<storage::Upkeep> upkeep) {
  return std::make_unique<LocalLibrarian>(std::move(upkeep));
}

}  // namespace stripecast::server
