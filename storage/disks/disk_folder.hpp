#pragma once

#include <atomic>
#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "storage/format/label.hpp"
#include "storage/io/file.hpp"
#include "storage/io/io_queue.hpp"

namespace stripecast::storage {

// The open files of a disk: a label, a journal and slot files. place_of() and files_end() are for
// any thread. The rest may hang with the drive, so they are called on the disk's DetachedWorker.
class DiskFolder {
 public:
  static void create(FileSystem& files, const std::filesystem::path& folder, const Label& label,
                     std::string_view journal);
  // Removes the files of a disk, and no others.
  static void destroy(FileSystem& files, const std::filesystem::path& folder);
  // The folder has files under the names that a disk uses, and they are not ours to overwrite.
  [[nodiscard]] static bool has_leftovers(FileSystem& files, const std::filesystem::path& folder);
  [[nodiscard]] static bool has_slots(FileSystem& files, const std::filesystem::path& folder);
  // Empty if the folder has no label.
  [[nodiscard]] static std::optional<Label> read_label(FileSystem& files,
                                                       const std::filesystem::path& folder);

  [[nodiscard]] static std::shared_ptr<DiskFile> open_journal(FileSystem& files,
                                                              const std::filesystem::path& folder);

  // `label` is the one in the folder. Unless `is_read_only`, it may make a journal there.
  DiskFolder(std::shared_ptr<FileSystem> files, std::filesystem::path path, const Label& label,
             std::shared_ptr<FolderLock> lock, bool is_read_only);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] FilePlace place_of(std::uint64_t position) const;
  // The position up to which slot files exist.
  [[nodiscard]] std::uint64_t files_end() const { return files_end_; }
  // How far ahead of need files of this size are grown.
  [[nodiscard]] static std::uint64_t growth_step(std::uint64_t size);

  // The files that are open are still those at the path. Throws if this process cannot tell.
  [[nodiscard]] bool is_in_place() const;
  [[nodiscard]] std::uint64_t drive_free_bytes() const;
  // The same for all folders of one file system.
  [[nodiscard]] std::uint64_t drive() const { return drive_; }
  // Those in the folder that are not open yet.
  void open_new_slot_files();
  // False if the drive is full.
  [[nodiscard]] bool grow_to(std::uint64_t end);
  void trim_to(std::uint64_t end);
  void sync_slots() const;
  void destroy() const;
  // Writes the label anew, unless it says this already.
  void relabel(const LibrarySettings& library);

  [[nodiscard]] std::uint64_t journal_size() const { return journal_ ? journal_->size() : 0; }
  [[nodiscard]] std::string read_journal(std::uint64_t offset, std::size_t maximum) const {
    return journal_->read(offset, maximum);
  }
  // Durably makes the journal its first `kept` bytes and then `records`.
  void write_journal(std::uint64_t kept, std::string_view records);
  // A new journal is written durably beside the old, and replaces it in one step.
  void write_draft(std::uint64_t offset, std::string_view records);
  void adopt_draft();

 private:
  void open_slot_file();

  std::shared_ptr<FileSystem> files_;
  std::filesystem::path path_;
  std::uint64_t drive_ = drive_of(path_).value_or(0);
  Label label_;
  std::shared_ptr<FolderLock> lock_;
  bool is_read_only_;
  std::shared_ptr<DiskFile> journal_;  // Null if it is missing and cannot be made.
  std::atomic<std::uint64_t> files_end_ = 0;
  mutable std::mutex slot_files_mutex_;
  std::vector<std::shared_ptr<DiskFile>> slot_files_;
};

}  // namespace stripecast::storage
