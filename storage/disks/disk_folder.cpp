#include "storage/disks/disk_folder.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "storage/format/file_names.hpp"
#include "storage/format/geometry.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;
using Use = FileSystem::Use;

constexpr std::size_t kMaxLabel = 4096;

// Big steps keep a file in few pieces on the drive.
constexpr std::uint64_t kMinGrowth = 32 << 20;
constexpr std::uint64_t kMaxGrowth = 1 << 30;
// Left free so that a full drive can still record a removal.
constexpr std::uint64_t kDriveReserve = 1 << 20;

fs::path slot_file_path(const fs::path& folder, std::size_t number) {
  return folder / fmt::format("slots-{:04}", number);
}

// In one step, and durably.
void replace_file(FileSystem& files, const fs::path& path, std::string_view bytes) {
  const fs::path draft_path = path.parent_path() / kDraftFileName;
  files.remove(draft_path);
  const auto draft = files.open(draft_path, Use::kWrite);
  draft->write(0, bytes);
  draft->sync();
  files.rename(draft_path, path);
  files.sync_folder(path.parent_path());
}

}  // namespace

// The label comes first and whole, so that whatever a crash leaves is known to be ours.
void DiskFolder::create(FileSystem& files, const fs::path& folder, const Label& label,
                        std::string_view journal) {
  replace_file(files, folder / kLabelFileName, print_label(label));
  replace_file(files, folder / kJournalFileName, journal);
}

void DiskFolder::destroy(FileSystem& files, const fs::path& folder) {
  std::size_t count = 0;
  while (files.exists(slot_file_path(folder, count))) ++count;
  while (count > 0) files.remove(slot_file_path(folder, --count));
  files.remove(folder / kDraftFileName);
  files.remove(folder / kJournalDraftFileName);
  files.remove(folder / kJournalFileName);
  files.sync_folder(folder);
  files.remove(folder / kLabelFileName);
  files.sync_folder(folder);
}

bool DiskFolder::has_leftovers(FileSystem& files, const fs::path& folder) {
  return files.exists(folder / kJournalFileName) || has_slots(files, folder);
}

bool DiskFolder::has_slots(FileSystem& files, const fs::path& folder) {
  return files.exists(slot_file_path(folder, 0));
}

std::optional<Label> DiskFolder::read_label(FileSystem& files, const fs::path& folder) {
  const fs::path path = folder / kLabelFileName;
  if (!files.exists(path)) return std::nullopt;
  return parse_label(files.open(path, Use::kRead)->read(0, kMaxLabel),
                     "the label " + path.string());
}

std::shared_ptr<DiskFile> DiskFolder::open_journal(FileSystem& files, const fs::path& folder) {
  return files.open(folder / kJournalFileName, Use::kRead);
}

DiskFolder::DiskFolder(std::shared_ptr<FileSystem> files, fs::path path, const Label& label,
                       std::shared_ptr<FolderLock> lock, bool is_read_only)
    : files_(std::move(files)),
      path_(std::move(path)),
      label_(label),
      lock_(std::move(lock)),
      is_read_only_(is_read_only) {
  if (!is_read_only || files_->exists(path_ / kJournalFileName))
    journal_ = files_->open(path_ / kJournalFileName, is_read_only ? Use::kRead : Use::kWrite);
  open_new_slot_files();
}

void DiskFolder::open_new_slot_files() {
  while (files_->exists(slot_file_path(path_, slot_files_.size()))) {
    open_slot_file();
    files_end_ = (slot_files_.size() - 1) * kSlotFileSpan + slot_files_.back()->size();
  }
}

FilePlace DiskFolder::place_of(std::uint64_t position) const {
  const std::scoped_lock lock(slot_files_mutex_);
  const std::size_t number = position / kSlotFileSpan;
  return {number < slot_files_.size() ? slot_files_[number] : nullptr, position % kSlotFileSpan};
}

std::uint64_t DiskFolder::growth_step(std::uint64_t size) {
  return std::clamp(size / 8, kMinGrowth, kMaxGrowth);
}

bool DiskFolder::is_in_place() const try {
  return files_->exists(path_ / kLabelFileName) &&
         (!journal_ || journal_->is_at(path_ / kJournalFileName)) &&
         (slot_files_.empty() || slot_files_.front()->is_at(slot_file_path(path_, 0)));
} catch (const std::runtime_error& error) {
  if (is_out_of_resources(errno_of(error)) || is_permission_denied(errno_of(error))) throw;
  return false;
}

std::uint64_t DiskFolder::drive_free_bytes() const {
  const std::uint64_t available = files_->free_bytes(path_);
  return available - std::min(available, kDriveReserve);
}

bool DiskFolder::grow_to(std::uint64_t end) {
  if (end <= files_end_) return true;
  if (!is_in_place()) throw std::runtime_error("it is no longer there");
  const std::size_t number = (end - 1) / kSlotFileSpan;
  while (slot_files_.size() <= number) open_slot_file();
  const std::uint64_t start = number * kSlotFileSpan;
  const std::uint64_t size = std::max(files_end_.load(), start) - start;
  // Also if the file is there but empty, since whoever made it may not have got this far.
  if (size == 0) files_->sync_folder(path_);
  const std::uint64_t needed = end - start - size;
  const std::uint64_t available = drive_free_bytes();
  if (needed > available) return false;

  // Other disks may share the drive, so take only a share of its last space.
  const std::uint64_t step = std::min({growth_step(size), available / 64, kSlotFileSpan - size});
  const std::uint64_t growth = std::max(needed, step / kPageSize * kPageSize);
  if (!slot_files_[number]->reserve(size, growth)) return false;
  files_end_ = start + size + growth;
  return true;
}

void DiskFolder::trim_to(std::uint64_t end) {
  if (end >= files_end_ || !is_in_place()) return;
  files_end_ = end;
  // An emptied later file is removed, since the last file's size tells where the space ends.
  while (slot_files_.size() > end / kSlotFileSpan + 1) {
    files_->remove(slot_file_path(path_, slot_files_.size() - 1));
    const std::scoped_lock lock(slot_files_mutex_);
    slot_files_.pop_back();
  }
  slot_files_.back()->resize(end % kSlotFileSpan);
}

void DiskFolder::sync_slots() const {
  if (!is_in_place()) throw std::runtime_error("it is no longer there");
  for (const auto& file : slot_files_) file->sync();
}

void DiskFolder::destroy() const {
  if (is_in_place()) destroy(*files_, path_);
}

void DiskFolder::write_journal(std::uint64_t kept, std::string_view records) {
  relabel(label_.library);
  if (journal_->size() > kept) journal_->resize(kept);
  journal_->write(kept, records);
  journal_->sync();
}

void DiskFolder::write_draft(std::uint64_t offset, std::string_view records) {
  relabel(label_.library);
  if (offset == 0) files_->remove(path_ / kJournalDraftFileName);
  const auto draft = files_->open(path_ / kJournalDraftFileName, Use::kWrite);
  try {
    draft->write(offset, records);
    draft->sync();
  } catch (const std::runtime_error&) {
    files_->remove(path_ / kJournalDraftFileName);  // It may be what filled the drive.
    throw;
  }
}

void DiskFolder::adopt_draft() {
  auto draft = files_->open(path_ / kJournalDraftFileName, Use::kWrite);
  files_->rename(path_ / kJournalDraftFileName, path_ / kJournalFileName);
  journal_ = std::move(draft);
  files_->sync_folder(path_);
}

// An older stripecast would take our records for damage, so this comes before any is written.
void DiskFolder::relabel(const LibrarySettings& library) {
  if (!is_in_place()) throw std::runtime_error("it is no longer there");
  const Label label{library, label_.disk};
  if (label == label_) return;
  replace_file(*files_, path_ / kLabelFileName, print_label(label));
  label_ = label;
}

void DiskFolder::open_slot_file() {
  auto file = files_->open(slot_file_path(path_, slot_files_.size()),
                           is_read_only_ ? Use::kReadSlots : Use::kSlots);
  const std::scoped_lock lock(slot_files_mutex_);
  slot_files_.push_back(std::move(file));
}

}  // namespace stripecast::storage
