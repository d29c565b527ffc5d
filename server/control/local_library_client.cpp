#include "server/clips/clip_name.hpp"
#include "server/control/library_client.hpp"
#include "server/control/reports.hpp"
#include "storage/library/blob_reader.hpp"
#include "storage/maintenance/maintenance.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "storage/writing/clip_writer.hpp"
#include "support/bytes.hpp"

namespace stripecast::server {
namespace {

class LocalLibraryClient final : public LibraryClient {
 public:
  explicit LocalLibraryClient(std::shared_ptr<storage::Maintenance> maintenance)
      : maintenance_(std::move(maintenance)), library_(maintenance_->library()) {}

  void add(const NewClip& clip) override {
    check_clip_name(clip.name);
    if (catalog_sync_ != nullptr) return publish(clip);
    storage::ClipWriter writer(library_, clip.name, clip.replaces);
    for (const NewBlob& blob : clip.blobs) {
      writer.add_blob(blob.role, blob.annotation, blob.bytes, blob.read_next);
    }
    if (!writer.commit(clip.details))
      maintenance_->restore_redundancy([](const storage::Progress& /*unseen*/) {});
  }

  void remove(std::span<const std::string> names) override {
    if (catalog_sync_ != nullptr) return catalog_sync_->remove(names);
    library_.remove(names);
  }

  void export_blob(const std::string& name, std::optional<storage::ClipId> id,
                   const std::string& role, const Sink& sink) override {
    if (catalog_sync_ != nullptr && !library_.find(name)) catalog_sync_->look_up(name);
    const storage::ClipHandle clip = library_.find(name);
    const storage::Blob* const blob =
        clip && id.value_or(clip->id) == clip->id ? clip->find_blob(role) : nullptr;
    if (blob == nullptr) throw storage::NoSuchClip(name);
    read_blob(library_, clip, *blob,
              [&](std::span<const std::byte> bytes) { sink(as_text(bytes), blob->bytes); });
  }

  storage::Catalog catalog() override { return library_.open_catalog(); }

  void refresh() override {
    if (catalog_sync_ != nullptr) catalog_sync_->refresh();
  }

  storage::RepairReport run(const MaintenanceRequest& work,
                            const storage::ProgressHandler& progress) override {
    if (work.kind == MaintenanceRequest::Kind::kAddDisk)
      return maintenance_->add_disk(work.disk, progress);
    if (work.kind == MaintenanceRequest::Kind::kRemoveDisk)
      return maintenance_->remove_disk(work.disk, progress);
    if (work.kind == MaintenanceRequest::Kind::kSetCopies)
      return maintenance_->set_copies(work.clips, work.copies, progress);
    if (work.kind == MaintenanceRequest::Kind::kRestripe)
      return maintenance_->restripe(work.extent_size, progress);
    return maintenance_->scrub(progress);
  }

  boost::json::array disks() override { return describe_disks(library_.stats().dispatch.disks); }

 private:
  void publish(const NewClip& clip) {
    storage::Manifest manifest{.name = clip.name, .details = clip.details};
    std::vector<storage::Origin::ByteSource> sources;
    for (const NewBlob& blob : clip.blobs) {
      manifest.blobs.push_back({.role = blob.role,
                                .bytes = blob.bytes,
                                .annotation = storage::Annotation(blob.annotation)});
      sources.emplace_back(std::cref(blob.read_next));
    }
    catalog_sync_->add(std::move(manifest), sources, clip.replaces);
  }

  std::shared_ptr<storage::Maintenance> maintenance_;
  storage::Library& library_;
  storage::CatalogSync* catalog_sync_ = maintenance_->catalog_sync();
};

}  // namespace

std::unique_ptr<LibraryClient> make_local_client(
    std::shared_ptr<storage::Maintenance> maintenance) {
  return std::make_unique<LocalLibraryClient>(std::move(maintenance));
}

}  // namespace stripecast::server
