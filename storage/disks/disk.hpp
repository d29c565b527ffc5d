#pragma once

#include <deque>
#include <filesystem>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>

#include "storage/disks/slot_allocator.hpp"
#include "storage/file.hpp"
#include "storage/format/journal.hpp"
#include "storage/format/label.hpp"

namespace stripecast::storage {

struct FilePlace {
  int descriptor = -1;
  std::uint64_t offset = 0;
};

// A disk has seen changes that the catalog has not, so the catalog's free space cannot be trusted.
class OutdatedCatalog : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A folder on its own drive: a label, a journal and slot files. The contents of slots are read and
// written through an IoQueue. place_of() is for any thread; the rest is for the library's writer.
class Disk {
 public:
  static void create(const std::filesystem::path& folder, const Label& label);
  // Removes what create() made.
  static void destroy(const std::filesystem::path& folder);
  // The folder has files under the names that a disk uses, and they are not ours to overwrite.
  [[nodiscard]] static bool has_leftovers(const std::filesystem::path& folder);
  // Empty if the folder has no label.
  [[nodiscard]] static std::optional<Label> read_label(const std::filesystem::path& folder);

  Disk(std::filesystem::path folder, DiskId id, std::span<const Extent> free_extents);

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  [[nodiscard]] FilePlace place_of(std::uint64_t position) const;

  // What the drive has left, plus the gaps in our own files.
  [[nodiscard]] std::uint64_t free_bytes() const;
  // Returns the slot's position, or nothing if the drive is full.
  [[nodiscard]] std::optional<std::uint64_t> allocate(std::uint32_t bytes);
  void release(Extent slot) { allocator_.release(slot); }
  // Gives the space past the last used slot back to the drive.
  void trim();
  void sync_slots() const;

  // The catalog knows how much of the journal is committed. One change beyond that is one that
  // failed, and is for roll_back_journal(); any later change throws OutdatedCatalog.
  void open_journal(std::uint64_t committed_bytes, ChangeNumber last_change);
  // Durably writes a record after the committed ones, and returns the journal's new size.
  [[nodiscard]] std::uint64_t write_journal(const JournalRecord& record) const;
  void commit_journal(std::uint64_t bytes) { journal_bytes_ = bytes; }
  void roll_back_journal() const;

 private:
  void open_slot_file(int flags);
  [[nodiscard]] bool grow_to(std::uint64_t end);
  [[nodiscard]] std::uint64_t drive_free_bytes() const;

  std::filesystem::path folder_;
  DiskId id_;
  File journal_;
  std::uint64_t journal_bytes_ = 0;
  SlotAllocator allocator_;
  std::uint64_t files_end_ = 0;  // The position up to which slot files exist.
  mutable std::mutex slot_files_mutex_;
  std::deque<File> slot_files_;
};

}  // namespace stripecast::storage
