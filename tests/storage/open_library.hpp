#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <optional>

#include "storage/library/library.hpp"
#include "tests/support/files.hpp"

namespace stripecast::storage {

enum class QueueFault : std::uint8_t { kNone, kError, kHang };

// A fixture with a real library, whose disks can be made to fail.
class OpenLibrary : public testing::Test {
 protected:
  static constexpr std::size_t kDisks = 4;
  static constexpr std::uint32_t kBlockSize = 4 * kChunkSize;

  OpenLibrary();

  void reopen();
  void put(const std::string& name, const std::string& bytes, bool replace = false);
  [[nodiscard]] std::string read(const ClipHandle& clip);
  [[nodiscard]] std::string read(const std::string& name) { return read(library->find(name)); }
  [[nodiscard]] EngineStats stats() { return library->stats(); }
  [[nodiscard]] std::uint64_t bytes_read();
  [[nodiscard]] std::uint64_t slot_file_bytes() const;

  TemporaryFolder folder;
  std::vector<std::filesystem::path> disks;
  std::array<std::atomic<QueueFault>, kDisks> faults{};
  IoQueueFactory real_queue = make_best_queue;
  EngineSettings settings;
  std::optional<Library> library;
};

}  // namespace stripecast::storage
