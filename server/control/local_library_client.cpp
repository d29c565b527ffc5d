#include <spdlog/spdlog.h>

#include "server/clips/lasting_details.hpp"
#include "server/control/clip_changes.hpp"
#include "server/control/library_client.hpp"
#include "server/control/reports.hpp"
#include "storage/library/blob_reader.hpp"
#include "storage/maintenance/maintenance.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "support/bytes.hpp"

namespace stripecast::server {
namespace {

class LocalLibraryClient final : public LibraryClient {
 public:
  explicit LocalLibraryClient(std::shared_ptr<storage::Maintenance> maintenance)
      : maintenance_(std::move(maintenance)), library_(maintenance_->library()) {}

  void add(const NewClip& clip) override {
    if (clip.base) return changes_.edit(clip);
    changes_.add(clip);
  }

  void rename(const std::string& old_name, const std::string& name) override {
    changes_.rename(old_name, name);
  }

  void revoke_link(const std::string& clip, const std::string& link,
                   std::chrono::sys_seconds expiry) override {
    changes_.revise(clip, [&](storage::Manifest& each) { note_revoked_link(each, link, expiry); });
  }

  void remove(std::span<const std::string> names) override {
    if (catalog_sync_ != nullptr) return catalog_sync_->remove(names);
    library_.remove(names);
  }

  void read(storage::ClipId id, const BlobRange& range, const Sink& sink) override {
    const storage::ClipHandle clip = library_.find(id);
    const storage::Blob* const blob = clip ? clip->find_blob(range.blob) : nullptr;
    if (blob == nullptr)
      throw Error(ErrorKind::kOutdated, "the clip has been changed or removed meanwhile");
    read_blob(
        library_, clip, *blob, [&](std::span<const std::byte> bytes) { sink(as_text(bytes)); },
        range.begin, range.end);
  }

  storage::Catalog catalog() override { return library_.open_catalog(); }

  void refresh() override {
    if (catalog_sync_ != nullptr) catalog_sync_->refresh();
  }

  storage::RepairReport run(const MaintenanceRequest& work,
                            const storage::ProgressHandler& progress) override {
    if (work.kind == MaintenanceRequest::Kind::kAddDisk)
      return maintenance_->add_disk(work.disk, progress, work.drive);
    if (work.kind == MaintenanceRequest::Kind::kRemoveDisk)
      return maintenance_->remove_disk(work.disk, progress);
    if (work.kind == MaintenanceRequest::Kind::kSetCopies)
      return maintenance_->set_copies(work.clips, work.copies, progress);
    if (work.kind == MaintenanceRequest::Kind::kRestripe)
      return maintenance_->restripe(work.extent_size, progress);
    return maintenance_->scrub(progress);
  }

  boost::json::array disks() override {
    for (storage::Disk* disk : library_.disks().current()) {
      try {
        if (disk->is_up()) disk->ask_free_bytes().get();
      } catch (const storage::DiskError& error) {
        spdlog::warn("{}", error.what());
      }
    }
    return describe_disks(library_.stats().dispatch.disks);
  }

 private:
  std::shared_ptr<storage::Maintenance> maintenance_;
  storage::Library& library_;
  storage::CatalogSync* catalog_sync_ = maintenance_->catalog_sync();
  ClipChanges changes_{*maintenance_};
};

}  // namespace

std::unique_ptr<LibraryClient> make_local_client(
    std::shared_ptr<storage::Maintenance> maintenance) {
  return std::make_unique<LocalLibraryClient>(std::move(maintenance));
}

}  // namespace stripecast::server
