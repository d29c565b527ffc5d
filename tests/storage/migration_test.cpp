#include <gmock/gmock.h>
#include <sqlite3.h>
#include <unistd.h>

#include <list>

#include "storage/setup/recover.hpp"
#include "tests/storage/fake_library.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

// Calls a function before each of SQLite's writes, for as long as it lives.
class SqliteWriteHook {
 public:
  explicit SqliteWriteHook(std::function<void()> hook) {
    before_write() = std::move(hook);
    set(reinterpret_cast<sqlite3_syscall_ptr>(
        +[](int file, const void* bytes, size_t size, off_t offset) {
          before_write()();
          return ::pwrite(file, bytes, size, offset);
        }));
  }
  ~SqliteWriteHook() { set(nullptr); }

 private:
  static std::function<void()>& before_write() {
    static std::function<void()> hook;
    return hook;
  }

  static void set(sqlite3_syscall_ptr call) {
    sqlite3_vfs* const vfs = sqlite3_vfs_find(nullptr);
    for (const char* name : {"pwrite", "pwrite64"}) {
      if (vfs->xGetSystemCall(vfs, name) != nullptr) vfs->xSetSystemCall(vfs, name, call);
    }
  }
};

class Migration : public testing::TestWithParam<const char*> {
 protected:
  Migration() {
    tests::unpack_released(1, released.path());
    for (const char* name : {"lectures/Café", "renamed", "replaced"})
      clips[name] = tests::read_file(released / "exported" / (name + std::string(".mp4")));
  }

  // The disks of the released library are at the same paths in the fake file system.
  [[nodiscard]] std::shared_ptr<FakeFileSystem> load_disks() {
    const auto files = std::make_shared<FakeFileSystem>();
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(library)) {
      if (!entry.is_regular_file() || entry.path().parent_path() == library) continue;
      files->open(entry, FileSystem::Use::kWrite)->write(0, tests::read_file(entry));
      if (entry.path().filename() == "label") disks.push_back(entry.path().parent_path());
    }
    return files->copy();
  }

  struct Image {
    std::map<std::string, std::string> catalog_files;
    std::shared_ptr<FakeFileSystem> files;
  };

  [[nodiscard]] Image take_image(FakeFileSystem& files) {
    Image image{{}, files.after_power_loss(random)};
    for (const char* name : {"catalog.sqlite", "catalog.sqlite-wal"}) {
      if (fs::exists(library / name)) image.catalog_files[name] = tests::read_file(library / name);
    }
    return image;
  }

  [[nodiscard]] Library open(const std::shared_ptr<FakeFileSystem>& files,
                             LockMode mode = LockMode::kExclusive) const {
    return {LibraryLock::try_take(library, mode).value(),
            {.files = files, .make_queue = make_thread_queue}};
  }

  void expect_whole(const std::shared_ptr<FakeFileSystem>& files, LockMode mode) const {
    Library opened = open(files, mode);
    Contents found;
    for (const ClipEntry& entry : opened.list("", 100)) {
      const ClipHandle clip = opened.find(entry.name);
      found[entry.name] = read_clip(opened, clip).substr(0, clip->blobs.at(0).bytes);
    }
    EXPECT_TRUE(found == clips);
  }

  std::mt19937_64 random{static_cast<std::uint64_t>(GTEST_FLAG_GET(random_seed))};
  TemporaryFolder released;
  const fs::path library = released / GetParam();
  std::vector<fs::path> disks;
  Contents clips;
};

TEST_P(Migration, FromFormat1SurvivesACrashAtAnyWrite) {
  const std::shared_ptr<FakeFileSystem> files = load_disks();
  std::list<Image> images;
  {
    const SqliteWriteHook hook([&] { images.push_back(take_image(*files)); });
    const Catalog migrated(library, Database::Access::kWrite);
  }
  const std::size_t catalog_writes = images.size();
  ASSERT_GT(catalog_writes, 2);
  files->set_hook([&](const fs::path& /*disk*/) { images.push_back(take_image(*files)); });
  open(files).journal_rewriter().rewrite_all();
  files->set_hook(nullptr);
  ASSERT_GT(images.size(), catalog_writes + 20);
  for (const fs::path& disk : disks) {
    EXPECT_EQ(DiskFolder::read_label(*files, disk).value().format, kLabelFormat);
  }

  for (int write = 0; const Image& image : images) {
    SCOPED_TRACE(write++);
    for (const char* suffix : {"-wal", "-shm"})
      fs::remove(library / (std::string("catalog.sqlite") + suffix));
    for (const auto& [name, bytes] : image.catalog_files) tests::write_file(library / name, bytes);
    expect_whole(image.files->copy(), LockMode::kShared);
    expect_whole(image.files->copy(), LockMode::kExclusive);
    EXPECT_EQ(Catalog(library).format(), kCatalogFormat);

    // An older stripecast must never meet a record that it cannot read under a label that it can.
    for (const fs::path& disk : disks) {
      if (DiskFolder::open_journal(*image.files, disk)->read(0, 1 << 20).find("\xf5rev") ==
          std::string::npos)
        continue;
      EXPECT_EQ(DiskFolder::read_label(*image.files, disk).value().format, kLabelFormat);
    }
    fs::remove(library / Catalog::kFileName);
    (void)recover_library(LibraryLock::try_take(library).value(), disks, image.files);
    expect_whole(image.files, LockMode::kExclusive);
    if (HasFailure()) break;
  }
}

INSTANTIATE_TEST_SUITE_P(, Migration, testing::Values("copies", "parity"),
                         [](const auto& each) { return each.param; });

}  // namespace

}  // namespace stripecast::storage
