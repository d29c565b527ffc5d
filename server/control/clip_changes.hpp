#pragma once

#include <mutex>
#include <string>

#include "server/clips/stored_form.hpp"
#include "storage/maintenance/maintenance.hpp"

namespace stripecast::server {

// Adds, edits and renames clips, on the disks or at a node's origin, and carries their lasting
// details along. Safe on any thread; its calls block.
class ClipChanges {
 public:
  explicit ClipChanges(storage::Maintenance& maintenance) : maintenance_(maintenance) {}

  void add(const NewClip& clip);
  void edit(const NewClip& clip);
  void rename(const std::string& old_name, const std::string& name);
  // The `change` must keep the blobs, and on a node the name.
  void revise(const std::string& name, const storage::ManifestChange& change);

 private:
  [[nodiscard]] std::string details_for(const NewClip& clip);
  void publish(const NewClip& clip);
  // So that its old URLs do not lead to it again, should the name be given up once more.
  void take_from_former_holder(const std::string& name);
  void finish(bool has_all_pieces);

  storage::Maintenance& maintenance_;
  storage::Library& library_ = maintenance_.library();
  storage::CatalogSync* catalog_sync_ = maintenance_.catalog_sync();
  std::mutex lasting_mutex_;  // No link is revoked while a replacement takes over the list of them.
};

}  // namespace stripecast::server
