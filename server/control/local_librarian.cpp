#include "media/bytes.hpp"
#include "server/clips/clip.hpp"
#include "server/clips/clip_name.hpp"
#include "server/control/librarian.hpp"
#include "server/control/reports.hpp"
#include "storage/library/blob_reader.hpp"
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
    storage::ClipWriter writer(library_, clip.name, clip.replaces);
    for (const NewBlob& blob : clip.blobs) {
      writer.add_blob(blob.role, blob.annotation, blob.bytes, blob.read_next);
    }
    if (!writer.commit(clip.details)) upkeep_->restore([](const storage::Progress& /*unseen*/) {});
  }

  void remove(std::span<const std::string> names) override { library_.remove(names); }

  void export_clip(const std::string& name, const Sink& sink) override {
    storage::ClipHandle manifest = library_.find(name);
    if (!manifest) throw storage::NoSuchClip(name);
    const Clip clip(std::move(manifest));
    const storage::Blob& mp4 = clip.main().mp4;
    read_blob(library_, clip.manifest, mp4,
              [&](std::span<const std::byte> bytes) { sink(media::as_text(bytes), mp4.bytes); });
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
  std::shared_ptr<storage::Upkeep> upkeep_;
  storage::Library& library_;
};

}  // namespace

std::unique_ptr<Librarian> make_local_librarian(std::shared_ptr<storage::Upkeep> upkeep) {
  return std::make_unique<LocalLibrarian>(std::move(upkeep));
}

}  // namespace stripecast::server
