// The one narrow door to the disks, with the real thing behind it, or a fake that fails on purpose.
// Every call may block, and throws an error that names the file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "scheduler/job.hpp"
#include "storage/io/file.hpp"
#include "storage/io/ownership.hpp"

namespace stripecast::storage {

class DiskFile {
 public:
  virtual ~DiskFile() = default;

  [[nodiscard]] virtual std::uint64_t size() const = 0;
  // Shorter than `maximum` only at the end of the file.
  [[nodiscard]] virtual std::string read(std::uint64_t offset, std::size_t maximum) const = 0;
  virtual void write(std::uint64_t offset, std::string_view bytes) = 0;
  virtual void resize(std::uint64_t size) = 0;
  // Makes sure of the space. False if the drive is full.
  [[nodiscard]] virtual bool reserve(std::uint64_t offset, std::uint64_t bytes) = 0;
  virtual void sync() = 0;
  // False once it is deleted or replaced, or its drive is unmounted.
  [[nodiscard]] virtual bool is_at(const std::filesystem::path& path) const = 0;

  // These two are for an IoQueue. The result is a count of bytes or -errno.
  [[nodiscard]] virtual std::int64_t transfer(scheduler::Direction direction, std::uint64_t offset,
                                              std::span<std::byte> pages) = 0;
  [[nodiscard]] virtual int descriptor() const = 0;
};

// A lock on a folder, which ends with this object or with the process.
class FolderLock {
 public:
  virtual ~FolderLock() = default;

  [[nodiscard]] virtual bool is_on(const std::filesystem::path& folder) const = 0;
  // Never blocks, even if the drive hangs.
  virtual void release() = 0;
};

class FileSystem {
 public:
  // The last two make the file if need be. Slots bypass the page cache where they can.
  enum class Use : std::uint8_t { kRead, kReadSlots, kWrite, kSlots };

  virtual ~FileSystem() = default;

  [[nodiscard]] virtual std::shared_ptr<DiskFile> open(const std::filesystem::path& path,
                                                       Use use) = 0;
  // Null if somebody else's lock is in the way.
  [[nodiscard]] virtual std::shared_ptr<FolderLock> try_lock(const std::filesystem::path& folder,
                                                             LockMode mode) = 0;
  [[nodiscard]] virtual bool exists(const std::filesystem::path& path) = 0;
  virtual void rename(const std::filesystem::path& from, const std::filesystem::path& to) = 0;
  virtual void remove(const std::filesystem::path& path) = 0;
  // Makes the folder's list of files durable.
  virtual void sync_folder(const std::filesystem::path& folder) = 0;
  [[nodiscard]] virtual std::uint64_t free_bytes(const std::filesystem::path& folder) = 0;
};

// The files that it makes get this ownership.
[[nodiscard]] std::shared_ptr<FileSystem> real_file_system(const Ownership& ownership = {});

}  // namespace stripecast::storage
