#pragma once

#include <deque>
#include <filesystem>
#include <map>
#include <string>

#include "client/rig/modelled_drive.hpp"
#include "client/rig/page_store.hpp"

struct fuse_session;

namespace stripecast::client {

// A folder whose files live in memory and are read and written at a modelled drive's pace, by FUSE.
// It has only what stripecast, nginx and `cp` need. Everything runs on the caller's thread.
class MountedDrive {
 public:
  MountedDrive(const std::filesystem::path& folder, const ModelledDrive::Shape& shape,
               PageStore& pages);
  MountedDrive(const MountedDrive&) = delete;
  MountedDrive& operator=(const MountedDrive&) = delete;
  ~MountedDrive();

  [[nodiscard]] ModelledDrive& drive() { return drive_; }
  // While it is not timed, transfers take no time, so that a library can be loaded quickly.
  void set_timed(bool is_timed) { is_timed_ = is_timed; }

  // Readable when the kernel has a request.
  [[nodiscard]] int descriptor() const;
  // Takes one request. False once the folder has been unmounted.
  [[nodiscard]] bool serve();

 private:
  struct Node {
    mode_t mode = 0;
    uid_t owner = 0;
    gid_t group = 0;
    PagedFile bytes;
    std::map<std::string, std::uint64_t> children;
  };
  // The answers to the kernel's requests.
  struct Operations;

  PageStore& pages_;
  ModelledDrive drive_;
  bool is_timed_ = true;
  std::deque<Node> nodes_;  // By inode, from one. None is ever freed.
  fuse_session* session_ = nullptr;
  void* request_buffer_ = nullptr;
};

}  // namespace stripecast::client
