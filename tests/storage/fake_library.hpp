#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <optional>

#include "storage/maintenance/maintenance.hpp"
#include "tests/storage/fake_file_system.hpp"
#include "tests/support/files.hpp"

namespace stripecast::storage {

using Contents = std::map<std::string, std::string>;

inline void ignore_progress(const Progress& /*progress*/) {}

void put_clip(Library& library, const std::string& name, const std::string& bytes, bool replace);
[[nodiscard]] std::string read_clip(Library& library, const ClipHandle& clip);

// The real storage code over fake disks, with a real catalog in a folder of its own.
class FakeLibrary {
 public:
  using Path = std::filesystem::path;

  static constexpr std::uint32_t kBlockSize = 2 * kChunkSize;

  // The disks are `root`/0 and so on.
  FakeLibrary(const Path& root, std::size_t disks, Redundancy redundancy,
              std::uint32_t extent_blocks = 0, scheduler::Layout layout = {});
  // Closed, with the catalog of `other` as it is this instant.
  FakeLibrary(const FakeLibrary& other, std::shared_ptr<FakeFileSystem> image);
  ~FakeLibrary();

  void open();
  void close();
  // Loses the catalog, and builds it again from the first `disks`, less any one left out.
  void recover(std::size_t disks, std::optional<std::size_t> left_out = std::nullopt);

  [[nodiscard]] Path disk(std::size_t number) const { return root_ / std::to_string(number); }
  [[nodiscard]] DiskState state(std::size_t number);
  void put(const std::string& name, const std::string& bytes) {
    put_clip(*library, name, bytes, true);
  }
  // The bytes become its first blob, which only the `kept` first of the others follow.
  void edit(const std::string& name, const std::string& bytes, std::size_t kept = 0);
  void remove(const std::string& name) { library->remove(std::span(&name, 1)); }
  [[nodiscard]] Contents contents();
  [[nodiscard]] std::vector<Piece> pieces(const std::string& name);
  void damage(const Piece& piece, std::size_t chunk = 0);
  // Every block has its pieces, on disks that are up, and no slot is taken but theirs.
  void expect_in_order();

  TemporaryFolder folder;
  std::shared_ptr<FakeFileSystem> files = std::make_shared<FakeFileSystem>();
  OpenSettings settings{.engine = {.cache_bytes = 64 << 20}, .make_queue = make_thread_queue};
  std::optional<Library> library;
  std::optional<Maintenance> maintenance;

 private:
  Path root_;
};

}  // namespace stripecast::storage
