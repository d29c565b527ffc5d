#include "tests/storage/fake_file_system.hpp"

#include <atomic>
#include <cerrno>
#include <cstring>

#include "storage/io/file.hpp"
#include "support/bytes.hpp"

namespace stripecast::storage {
namespace {

constexpr std::size_t kSectorBytes = 512;

}  // namespace

class FakeFileSystem::File final : public DiskFile {
 public:
  File(std::shared_ptr<FakeFileSystem> files, Path disk, std::shared_ptr<Node> node)
      : files_(std::move(files)), disk_(std::move(disk)), node_(std::move(node)) {}

  std::uint64_t size() const override {
    const Lock lock = files_->begin_call(disk_);
    return node_->content.size();
  }

  std::string read(std::uint64_t offset, std::size_t maximum) const override {
    const Lock lock = files_->begin_call(disk_);
    std::string bytes = node_->content.substr(std::min(offset, node_->content.size()), maximum);
    if (fault() == Fault::kRots && !bytes.empty()) bytes.front() ^= 1;
    return bytes;
  }

  void write(std::uint64_t offset, std::string_view bytes) override {
    const Lock lock = files_->begin_change(disk_);
    const bool is_full = fault() == Fault::kFull && offset + bytes.size() > node_->content.size();
    const bool fails = is_full || fault() == Fault::kTears;
    change({offset, std::string(fails ? bytes.substr(0, bytes.size() / 2) : bytes)});
    if (fault() == Fault::kTears) fault() = Fault::kNone;
    if (fails) throw_system_error("cannot write", is_full ? ENOSPC : EIO);
  }

  void resize(std::uint64_t size) override {
    const Lock lock = files_->begin_change(disk_);
    change({size});
  }

  bool reserve(std::uint64_t offset, std::uint64_t bytes) override {
    const Lock lock = files_->begin_change(disk_);
    if (fault() == Fault::kFull) return false;
    change({std::max(node_->content.size(), offset + bytes)});
    return true;
  }

  void sync() override {
    const Lock lock = files_->begin_change(disk_);
    node_->synced = node_->content;
    node_->unsynced.clear();
  }

  bool is_at(const Path& path) const override {
    const Lock lock = files_->begin_call(disk_);
    const Names& names = files_->folders_[disk_].names;
    return names.contains(path) && names.at(path) == node_;
  }

  std::int64_t transfer(scheduler::Direction direction, std::uint64_t offset,
                        std::span<std::byte> pages) override try {
    if (direction == scheduler::Direction::kWrite) {
      write(offset, as_text(pages));
      return std::ssize(pages);
    }
    const std::string bytes = read(offset, pages.size());
    std::memcpy(pages.data(), bytes.data(), bytes.size());
    return std::ssize(bytes);
  } catch (const std::system_error& error) {
    return -error.code().value();
  }

  int descriptor() const override { return -1; }

 private:
  [[nodiscard]] Fault& fault() const { return files_->folders_[disk_].fault; }

  void change(Change what) {
    what.apply_to(node_->content);
    node_->unsynced.push_back(std::move(what));
  }

  std::shared_ptr<FakeFileSystem> files_;
  Path disk_;
  std::shared_ptr<Node> node_;
};

class FakeFileSystem::HeldLock final : public FolderLock {
 public:
  explicit HeldLock(Path folder) : folder_(std::move(folder)) {}

  bool is_on(const Path& folder) const override { return folder == folder_; }
  void release() override { is_released = true; }

  std::atomic<bool> is_released = false;

 private:
  Path folder_;
};

void FakeFileSystem::Change::apply_to(std::string& content) const {
  if (!bytes || content.size() < offset + bytes->size())
    content.resize(offset + (bytes ? bytes->size() : 0));
  if (bytes) content.replace(offset, bytes->size(), *bytes);
}

void FakeFileSystem::set_hook(Hook hook) {
  const Lock lock(mutex_);
  hook_ = std::move(hook);
}

void FakeFileSystem::set_fault(const Path& disk, Fault fault) {
  const Lock lock(mutex_);
  folders_[disk].fault = fault;
  has_healed_.notify_all();
}

void FakeFileSystem::heal() {
  const Lock lock(mutex_);
  for (auto& [path, folder] : folders_) set_fault(path, Fault::kNone);
}

std::uint64_t FakeFileSystem::bytes_in(std::string_view name_prefix) {
  const Lock lock(mutex_);
  std::uint64_t total = 0;
  for (const auto& [disk, folder] : folders_) {
    for (const auto& [path, node] : folder.names) {
      if (path.filename().native().starts_with(name_prefix)) total += node->content.size();
    }
  }
  return total;
}

std::shared_ptr<FakeFileSystem> FakeFileSystem::copy() {
  const Lock lock(mutex_);
  auto image = std::make_shared<FakeFileSystem>();
  for (const auto& [disk, folder] : folders_) {
    Folder& kept = image->folders_[disk];
    for (const auto& [path, node] : folder.names)
      kept.names[path] = std::make_shared<Node>(Node{node->content, node->content});
    kept.synced = kept.names;
  }
  return image;
}

void FakeFileSystem::replace_disk(const Path& disk, FakeFileSystem& image) {
  Folder copied = image.copy()->folders_[disk];
  const Lock lock(mutex_);
  folders_[disk] = std::move(copied);
}

std::shared_ptr<FakeFileSystem> FakeFileSystem::after_power_loss(std::mt19937_64& random) {
  const Lock lock(mutex_);
  auto image = std::make_shared<FakeFileSystem>();
  for (const auto& [disk, folder] : folders_) {
    Folder& kept = image->folders_[disk];
    for (const auto& [path, node] : random() % 2 == 0 ? folder.synced : folder.names) {
      std::string content = node->synced;
      for (Change change : node->unsynced) {
        const auto fate = random() % 3;
        if (fate == 1 && change.bytes)
          change.bytes->resize(random() % (change.bytes->size() + 1) / kSectorBytes * kSectorBytes);
        if (fate != 0) change.apply_to(content);
      }
      kept.names[path] = std::make_shared<Node>(Node{content, content});
    }
    kept.synced = kept.names;
  }
  return image;
}

std::shared_ptr<DiskFile> FakeFileSystem::open(const Path& path, Use use) {
  const Path disk = path.parent_path();
  const Lock lock = exists(path) ? begin_call(disk) : begin_change(disk);
  Names& names = folders_[disk].names;
  if (!names.contains(path) && (use == Use::kRead || use == Use::kReadSlots))
    throw_system_error("cannot open " + path.string(), ENOENT);
  return std::make_shared<File>(shared_from_this(), disk,
                                names.try_emplace(path, std::make_shared<Node>()).first->second);
}

std::shared_ptr<FolderLock> FakeFileSystem::try_lock(const Path& folder, LockMode /*mode*/) {
  const Lock lock = begin_call(folder);
  if (const auto held = folders_[folder].lock.lock(); held && !held->is_released) return nullptr;
  auto taken = std::make_shared<HeldLock>(folder);
  folders_[folder].lock = taken;
  return taken;
}

bool FakeFileSystem::exists(const Path& path) {
  const Lock lock = begin_call(path.parent_path());
  return folders_[path.parent_path()].names.contains(path);
}

void FakeFileSystem::rename(const Path& from, const Path& to) {
  const Lock lock = begin_change(to.parent_path());
  Names& names = folders_[to.parent_path()].names;
  names[to] = names.extract(from).mapped();
}

void FakeFileSystem::remove(const Path& path) {
  const Lock lock = begin_change(path.parent_path());
  folders_[path.parent_path()].names.erase(path);
}

void FakeFileSystem::sync_folder(const Path& folder) {
  const Lock lock = begin_change(folder);
  folders_[folder].synced = folders_[folder].names;
}

std::uint64_t FakeFileSystem::free_bytes(const Path& folder) {
  const Lock lock = begin_call(folder);
  std::uint64_t used = 0;
  for (const auto& [path, node] : folders_[folder].names) used += node->content.size();
  return drive_bytes - std::min(drive_bytes.load(), used);
}

FakeFileSystem::Lock FakeFileSystem::begin_call(const Path& disk) {
  Lock lock(mutex_);
  has_healed_.wait(lock, [&] { return folders_[disk].fault != Fault::kHangs; });
  const std::map<Fault, int> errors{
      {Fault::kDead, EIO}, {Fault::kDenied, EACCES}, {Fault::kNoMemory, ENOMEM}};
  if (const auto error = errors.find(folders_[disk].fault); error != errors.end())
    throw_system_error("cannot use " + disk.string(), error->second);
  return lock;
}

FakeFileSystem::Lock FakeFileSystem::begin_change(const Path& disk) {
  {
    const Lock lock(mutex_);
    if (hook_) hook_(disk);
  }
  return begin_call(disk);
}

}  // namespace stripecast::storage
