#include "tests/storage/fake_library.hpp"

#include <cstring>

#include "storage/library/blob_reader.hpp"
#include "storage/setup/create_library.hpp"
#include "storage/setup/recover.hpp"
#include "storage/writing/clip_writer.hpp"
#include "support/bytes.hpp"

namespace stripecast::storage {

namespace {

Blob write_blob(ClipWriter& writer, const std::string& name, const std::string& bytes) {
  std::size_t offset = 0;
  return writer.add_blob("main", "about " + name, bytes.size(), [&](std::span<std::byte> part) {
    std::memcpy(part.data(), &bytes[offset], part.size());
    offset += part.size();
  });
}

}  // namespace

void put_clip(Library& library, const std::string& name, const std::string& bytes, bool replace) {
  ClipWriter writer(library, name, replace);
  write_blob(writer, name, bytes);
  writer.commit("{}");
}

std::string read_clip(Library& library, const ClipHandle& clip) {
  if (!clip) throw std::runtime_error("no such clip");
  std::string bytes;
  for (const Blob& blob : clip->blobs)
    read_blob(library, clip, blob,
              [&bytes](std::span<const std::byte> part) { bytes += as_text(part); });
  return bytes;
}

void FakeLibrary::edit(const std::string& name, const std::string& bytes, std::size_t kept) {
  ClipWriter writer(*library, name, true);
  const Blob written = write_blob(writer, name, bytes);
  writer.commit_revision(name, [&](Manifest& clip) {
    clip.blobs.resize(kept);
    for (Blob& blob : clip.blobs) blob.role = "earlier " + blob.role;
    clip.blobs.insert(clip.blobs.begin(), written);
  });
}

FakeLibrary::FakeLibrary(const Path& root, std::size_t disks, Redundancy redundancy,
                         std::uint32_t extent_blocks, scheduler::Layout layout)
    : root_(root) {
  std::vector<Path> paths;
  while (paths.size() < disks) paths.push_back(disk(paths.size()));
  create_library(folder.path(),
                 {.redundancy = redundancy,
                  .block_size = kBlockSize,
                  .layout = layout,
                  .seed = 1,
                  .extent_blocks = extent_blocks},
                 paths, files);
  open();
}

FakeLibrary::FakeLibrary(const FakeLibrary& other, std::shared_ptr<FakeFileSystem> image)
    : files(std::move(image)), root_(other.root_) {
  const Path catalog = folder / Catalog::kFileName;
  Database(other.folder / Catalog::kFileName, Database::Access::kWrite)
      .run("VACUUM INTO ?", catalog.native());
  Database(catalog, Database::Access::kWrite).run("PRAGMA journal_mode = WAL");
}

FakeLibrary::~FakeLibrary() {
  files->set_hook(nullptr);
  close();
  files->heal();
}

void FakeLibrary::open() {
  close();
  settings.files = files;
  maintenance.emplace(library.emplace(LibraryLock::try_take(folder.path()).value(), settings));
}

void FakeLibrary::close() {
  maintenance.reset();
  library.reset();
}

void FakeLibrary::recover(std::size_t disks, std::optional<std::size_t> left_out) {
  close();
  std::filesystem::remove(folder / Catalog::kFileName);
  std::vector<Path> paths;
  for (std::size_t number = 0; number < disks; ++number) {
    if (number != left_out) paths.push_back(disk(number));
  }
  (void)recover_library(LibraryLock::try_take(folder.path()).value(), paths, files);
  open();
}

DiskState FakeLibrary::state(std::size_t number) {
  for (const DiskStats& each : library->stats().dispatch.disks) {
    if (each.path == disk(number)) return each.state;
  }
  throw std::runtime_error("no such disk");
}

Contents FakeLibrary::contents() {
  Contents all;
  for (const ClipEntry& clip : library->list("", 1000))
    all[clip.name] = read_clip(*library, library->find(clip.name));
  return all;
}

std::vector<Piece> FakeLibrary::pieces(const std::string& name) {
  return Catalog(folder.path()).pieces(library->find(name)->blobs.at(0).id);
}

void FakeLibrary::damage(const Piece& piece, std::size_t chunk) {
  const auto file =
      files->open(library->disks()[piece.disk].path() / "slots-0000", FileSystem::Use::kSlots);
  file->write(piece.position + chunk * kChunkSize, "wrong");
  file->sync();
}

void FakeLibrary::expect_in_order() {
  Catalog catalog(folder.path());
  std::map<DiskId, std::uint64_t> used;
  for (const ClipEntry& entry : library->list("", 1000)) {
    const Manifest clip = catalog.manifest(catalog.find(entry.name).value()).value();
    for (const Blob& blob : clip.blobs) {
      std::vector<std::set<DiskId>> holders(count_of(kBlockSize, blob.bytes));
      for (const Piece& piece : catalog.pieces(blob.id)) {
        EXPECT_TRUE(holders.at(piece.block).insert(piece.disk).second) << "two pieces share a disk";
        EXPECT_EQ(library->engine().check(piece, {}).get(), 0)
            << clip.name << ", block " << piece.block;
        used[piece.disk] += piece.slot().bytes;
      }
      EXPECT_THAT(holders, testing::Each(testing::SizeIs(clip.redundancy.pieces))) << clip.name;
    }
  }
  for (const Disk* each : library->disks().current())
    EXPECT_EQ(each->used_bytes(), used[each->id()]) << "space was leaked";
}

}  // namespace stripecast::storage
