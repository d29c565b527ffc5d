#include "client/rig/fuse/mounted_drive.hpp"

#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstdlib>

namespace stripecast::client {
namespace {

// Nothing changes behind the kernel's back.
constexpr double kCacheSeconds = 3600;
constexpr std::uint64_t kClaimedBytes = 4'000'000'000'000;

}  // namespace

struct MountedDrive::Operations {
  static MountedDrive& mount_of(fuse_req_t request) {
    return *static_cast<MountedDrive*>(fuse_req_userdata(request));
  }
  static Node& node(fuse_req_t request, fuse_ino_t inode) {
    return mount_of(request).nodes_.at(inode - 1);
  }

  static fuse_entry_param entry_of(fuse_req_t request, fuse_ino_t inode) {
    const Node& found = node(request, inode);
    fuse_entry_param entry{
        .ino = inode, .attr_timeout = kCacheSeconds, .entry_timeout = kCacheSeconds};
    entry.attr.st_ino = inode;
    entry.attr.st_mode = found.mode;
    entry.attr.st_nlink = 1;
    entry.attr.st_uid = found.owner;
    entry.attr.st_gid = found.group;
    entry.attr.st_size = static_cast<off_t>(found.bytes.size());
    return entry;
  }

  static fuse_entry_param add_node(fuse_req_t request, fuse_ino_t parent, const char* name,
                                   mode_t mode) {
    MountedDrive& mount = mount_of(request);
    const fuse_ctx& caller = *fuse_req_ctx(request);
    mount.nodes_.push_back({mode, caller.uid, caller.gid, PagedFile(mount.pages_)});
    return entry_of(request, node(request, parent).children[name] = mount.nodes_.size());
  }

  static void lookup(fuse_req_t request, fuse_ino_t parent, const char* name) {
    const auto& children = node(request, parent).children;
    if (!children.contains(name)) return (void)fuse_reply_err(request, ENOENT);
    const fuse_entry_param entry = entry_of(request, children.at(name));
    fuse_reply_entry(request, &entry);
  }

  static void getattr(fuse_req_t request, fuse_ino_t inode, fuse_file_info* /*file*/) {
    const fuse_entry_param entry = entry_of(request, inode);
    fuse_reply_attr(request, &entry.attr, kCacheSeconds);
  }

  static void setattr(fuse_req_t request, fuse_ino_t inode, struct stat* wanted, int fields,
                      fuse_file_info* file) {
    Node& changed = node(request, inode);
    if ((fields & FUSE_SET_ATTR_MODE) != 0) changed.mode = wanted->st_mode;
    if ((fields & FUSE_SET_ATTR_UID) != 0) changed.owner = wanted->st_uid;
    if ((fields & FUSE_SET_ATTR_GID) != 0) changed.group = wanted->st_gid;
    if ((fields & FUSE_SET_ATTR_SIZE) != 0) changed.bytes.resize(wanted->st_size);
    getattr(request, inode, file);
  }

  static void mkdir(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode) {
    const fuse_entry_param entry = add_node(request, parent, name, S_IFDIR | mode);
    fuse_reply_entry(request, &entry);
  }

  static void create(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode,
                     fuse_file_info* file) {
    const fuse_entry_param entry = add_node(request, parent, name, mode);
    fuse_reply_create(request, &entry, file);
  }

  static void remove(fuse_req_t request, fuse_ino_t parent, const char* name) {
    auto& children = node(request, parent).children;
    const bool is_empty = node(request, children.at(name)).children.empty();
    if (is_empty) children.erase(name);
    fuse_reply_err(request, is_empty ? 0 : ENOTEMPTY);
  }

  static void rename(fuse_req_t request, fuse_ino_t parent, const char* name, fuse_ino_t new_parent,
                     const char* new_name, unsigned flags) {
    if (flags != 0) return (void)fuse_reply_err(request, EINVAL);
    const fuse_ino_t inode = node(request, parent).children.extract(name).mapped();
    node(request, new_parent).children[new_name] = inode;
    fuse_reply_err(request, 0);
  }

  // An entry's offset is its inode, which stays valid while others are removed.
  static void readdir(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t after,
                      fuse_file_info* /*file*/) {
    std::map<off_t, const char*> names;
    for (const auto& [name, child] : node(request, inode).children)
      names.emplace(child, name.c_str());
    std::string entries(size, '\0');
    std::size_t used = 0;
    for (auto each = names.upper_bound(after); each != names.end(); ++each) {
      const fuse_entry_param entry = entry_of(request, each->first);
      const std::size_t added = fuse_add_direntry(request, &entries[used], size - used,
                                                  each->second, &entry.attr, each->first);
      if (added > size - used) break;
      used += added;
    }
    fuse_reply_buf(request, entries.data(), used);
  }

  static void after_transfer(fuse_req_t request, fuse_ino_t inode, off_t offset, std::size_t bytes,
                             std::function<void()> reply) {
    MountedDrive& mount = mount_of(request);
    if (mount.drive_.has(DriveFault::kDead)) return (void)fuse_reply_err(request, EIO);
    if (!mount.is_timed_ || bytes == 0) return reply();
    mount.drive_.transfer(inode, offset, bytes, std::chrono::steady_clock::now(), std::move(reply));
  }

  static void read(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
                   fuse_file_info* /*file*/) {
    const PagedFile& bytes = node(request, inode).bytes;
    const std::uint64_t left = bytes.size() - std::min<std::uint64_t>(bytes.size(), offset);
    after_transfer(request, inode, offset, std::min(size, left), [=, &bytes] {
      std::vector<iovec> parts = bytes.read(offset, size);
      std::string rotten;
      if (mount_of(request).drive_.has(DriveFault::kRotting) && !parts.empty()) {
        iovec& middle = parts[parts.size() / 2];
        rotten.assign(static_cast<const char*>(middle.iov_base), middle.iov_len);
        ++rotten.front();
        middle.iov_base = rotten.data();
      }
      fuse_reply_iov(request, parts.data(), static_cast<int>(parts.size()));
    });
  }

  static void write(fuse_req_t request, fuse_ino_t inode, const char* bytes, std::size_t size,
                    off_t offset, fuse_file_info* /*file*/) {
    if (!mount_of(request).drive_.has(DriveFault::kDead))
      node(request, inode).bytes.write(offset, {bytes, size});
    after_transfer(request, inode, offset, size, [=] { fuse_reply_write(request, size); });
  }

  static void fsync(fuse_req_t request, fuse_ino_t /*inode*/, int /*data_only*/,
                    fuse_file_info* /*file*/) {
    fuse_reply_err(request, mount_of(request).drive_.has(DriveFault::kDead) ? EIO : 0);
  }

  static void fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t size,
                        fuse_file_info* /*file*/) {
    PagedFile& bytes = node(request, inode).bytes;
    if (mode == 0) bytes.resize(std::max<std::uint64_t>(bytes.size(), offset + size));
    fuse_reply_err(request, mode == 0 ? 0 : EOPNOTSUPP);
  }

  // A whole file is copied in no time. For anything else, the kernel falls back on reading.
  static void copy_file_range(fuse_req_t request, fuse_ino_t from, off_t from_offset,
                              fuse_file_info* /*from_file*/, fuse_ino_t to, off_t to_offset,
                              fuse_file_info* /*to_file*/, std::size_t size, int /*flags*/) {
    const PagedFile& source = node(request, from).bytes;
    PagedFile& copy = node(request, to).bytes;
    if (from_offset != 0 || to_offset != 0 || size < source.size() || copy.size() != 0)
      return (void)fuse_reply_err(request, EOPNOTSUPP);
    copy = source;
    fuse_reply_write(request, copy.size());
  }

  static void statfs(fuse_req_t request, fuse_ino_t /*inode*/) {
    struct statvfs space {};
    space.f_bsize = space.f_frsize = PageStore::kPageSize;
    space.f_blocks = space.f_bfree = space.f_bavail = kClaimedBytes / PageStore::kPageSize;
    space.f_namemax = NAME_MAX;
    fuse_reply_statfs(request, &space);
  }

  static void init(void* /*mount*/, fuse_conn_info* connection) {
    // Requests are to queue at the modelled disks, and not before them in the kernel.
    connection->max_background = connection->congestion_threshold = UINT16_MAX;
    connection->want &= ~(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_SPLICE_READ);
  }

  static constexpr fuse_lowlevel_ops kAll{.init = init,
                                          .lookup = lookup,
                                          .getattr = getattr,
                                          .setattr = setattr,
                                          .mkdir = mkdir,
                                          .unlink = remove,
                                          .rmdir = remove,
                                          .rename = rename,
                                          .read = read,
                                          .write = write,
                                          .fsync = fsync,
                                          .readdir = readdir,
                                          .statfs = statfs,
                                          .create = create,
                                          .fallocate = fallocate,
                                          .copy_file_range = copy_file_range};
};

MountedDrive::MountedDrive(const std::filesystem::path& folder, const ModelledDrive::Shape& shape,
                           PageStore& pages)
    : pages_(pages), drive_(shape) {
  nodes_.push_back({S_IFDIR | S_IRWXU | S_IRGRP | S_IXGRP | S_IROTH | S_IXOTH, ::getuid(),
                    ::getgid(), PagedFile(pages)});
  std::filesystem::create_directories(folder);
  fuse_args arguments{};
  fuse_opt_add_arg(&arguments, "stripecast-disks");
  // nginx's workers give up root, and only root may let other users in.
  if (::geteuid() == 0) fuse_opt_add_arg(&arguments, "-oallow_other");
  session_ = fuse_session_new(&arguments, &Operations::kAll, sizeof Operations::kAll, this);
  fuse_opt_free_args(&arguments);
  if (session_ != nullptr && fuse_session_mount(session_, folder.c_str()) == 0) {
    // A request that was interrupted is gone again by the time that it is read.
    ::fcntl(descriptor(), F_SETFL, O_NONBLOCK);
    return;
  }
  if (session_ != nullptr) fuse_session_destroy(session_);
  throw std::runtime_error("cannot mount " + folder.string() +
                           "; that takes /dev/fuse, and root or fusermount3");
}

MountedDrive::~MountedDrive() {
  fuse_session_unmount(session_);
  fuse_session_destroy(session_);
  std::free(request_buffer_);
}

int MountedDrive::descriptor() const { return fuse_session_fd(session_); }

bool MountedDrive::serve() {
  fuse_buf buffer{.mem = request_buffer_};
  const int result = fuse_session_receive_buf(session_, &buffer);
  request_buffer_ = buffer.mem;
  if (result > 0) fuse_session_process_buf(session_, &buffer);
  return result > 0 || result == -EAGAIN || result == -EINTR;
}

}  // namespace stripecast::client
