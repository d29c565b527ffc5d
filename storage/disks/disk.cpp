#include "storage/disks/disk.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cerrno>

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kLabelName = "label";
constexpr std::string_view kJournalName = "journal";
constexpr std::size_t kLongestLabel = 4096;

// Big steps keep a file in few pieces on the drive.
constexpr std::uint64_t kSmallestGrowth = 32 << 20;
constexpr std::uint64_t kLargestGrowth = 1 << 30;
// Left free so that a full drive can still record a removal.
constexpr std::uint64_t kDriveReserve = 1 << 20;

fs::path slot_file_path(const fs::path& folder, std::size_t number) {
  return folder / fmt::format("slots-{:04}", number);
}

void use_direct_io_if_possible(const File& file) {
  if (::fcntl(file.descriptor(), F_SETFL, O_DIRECT) == 0) return;
  static std::once_flag logged;
  std::call_once(logged, [&] {
    spdlog::info("{} refuses direct I/O; using the page cache where that happens",
                 file.path().parent_path().string());
  });
}

}  // namespace

void Disk::create(const fs::path& folder, const Label& label) {
  File(folder / kJournalName, O_WRONLY | O_CREAT | O_EXCL).sync();
  const File file(folder / kLabelName, O_WRONLY | O_CREAT | O_EXCL);
  file.write(0, print_label(label));
  file.sync();
  sync_folder(folder);
}

void Disk::destroy(const fs::path& folder) {
  std::error_code ignored;
  fs::remove(folder / kLabelName, ignored);
  fs::remove(folder / kJournalName, ignored);
}

bool Disk::has_leftovers(const fs::path& folder) {
  std::error_code ignored;
  return fs::exists(folder / kJournalName, ignored) ||
         fs::exists(slot_file_path(folder, 0), ignored);
}

std::optional<Label> Disk::read_label(const fs::path& folder) {
  const fs::path path = folder / kLabelName;
  std::error_code error;
  if (!fs::exists(path, error) && !error) return std::nullopt;
  return parse_label(File(path, O_RDONLY).read(0, kLongestLabel), "the label " + path.string());
}

Disk::Disk(fs::path folder, DiskId id, std::span<const Extent> free_extents)
    : folder_(std::move(folder)),
      id_(id),
      journal_(folder_ / kJournalName, O_RDWR),
      allocator_(free_extents) {
  while (fs::exists(slot_file_path(folder_, slot_files_.size()))) {
    open_slot_file(O_RDWR);
    files_end_ = (slot_files_.size() - 1) * kSlotFileSpan + slot_files_.back().size();
  }
}

FilePlace Disk::place_of(std::uint64_t position) const {
  const std::scoped_lock lock(slot_files_mutex_);
  const std::size_t number = position / kSlotFileSpan;
  // A file that has vanished gives a descriptor on which I/O fails, like any other fault.
  return {number < slot_files_.size() ? slot_files_[number].descriptor() : -1,
          position % kSlotFileSpan};
}

std::uint64_t Disk::free_bytes() const {
  return drive_free_bytes() + files_end_ - std::min(files_end_, allocator_.used_bytes());
}

std::optional<std::uint64_t> Disk::allocate(std::uint32_t bytes) {
  Extent slot = allocator_.allocate(whole_pages(bytes));
  // A slot cannot span two files. One that would is left aside while the library is open.
  while (slot.position / kSlotFileSpan != (slot.end() - 1) / kSlotFileSpan) {
    slot = allocator_.allocate(slot.bytes);
  }
  bool has_room = false;
  try {
    has_room = slot.end() <= files_end_ || grow_to(slot.end());
  } catch (...) {
    allocator_.release(slot);
    throw;
  }
  if (has_room) return slot.position;
  allocator_.release(slot);
  return std::nullopt;
}

bool Disk::grow_to(std::uint64_t end) {
  const std::size_t number = (end - 1) / kSlotFileSpan;
  while (slot_files_.size() <= number) {
    open_slot_file(O_RDWR | O_CREAT);
    sync_folder(folder_);
  }
  const File& file = slot_files_[number];
  const std::uint64_t start = number * kSlotFileSpan;
  const std::uint64_t size = std::max(files_end_, start) - start;
  const std::uint64_t needed = end - start - size;
  const std::uint64_t available = drive_free_bytes();
  if (needed > available) return false;

  // Other disks may share the drive, so take only a share of its last space.
  const std::uint64_t step = std::min({std::clamp(size / 8, kSmallestGrowth, kLargestGrowth),
                                       available / 64, kSlotFileSpan - size});
  const std::uint64_t growth = std::max(needed, step / kPageSize * kPageSize);
  if (::fallocate(file.descriptor(), 0, static_cast<off_t>(size), static_cast<off_t>(growth)) !=
      0) {
    if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG) return false;
    if (errno != EOPNOTSUPP) throw_system_error("cannot grow " + file.path().string(), errno);
    file.resize(size + growth);
  }
  files_end_ = start + size + growth;
  return true;
}

void Disk::trim() {
  const std::uint64_t end = allocator_.used_end();
  if (end >= files_end_) return;
  // An emptied later file is removed, since the last file's size tells where the space ends.
  while (slot_files_.size() > end / kSlotFileSpan + 1) {
    fs::remove(slot_files_.back().path());
    const std::scoped_lock lock(slot_files_mutex_);
    slot_files_.pop_back();
  }
  slot_files_.back().resize(end % kSlotFileSpan);
  files_end_ = end;
}

void Disk::sync_slots() const {
  for (const File& file : slot_files_) file.sync();
}

void Disk::open_journal(std::uint64_t committed_bytes, ChangeNumber last_change) {
  const std::uint64_t size = journal_.size();
  if (size < committed_bytes) {
    spdlog::warn("{} is shorter than the catalog expects", journal_.path().string());
  }
  journal_bytes_ = std::min(size, committed_bytes);
  if (size == journal_bytes_) return;

  const std::string tail = journal_.read(journal_bytes_, size - journal_bytes_);
  for (std::string_view rest = tail; const auto record = decode_record(rest, id_);) {
    if (record->change > next(last_change)) {
      throw OutdatedCatalog(fmt::format(
          "the catalog is older than the disk {}; put back the catalog that goes with it",
          folder_.string()));
    }
  }
}

std::uint64_t Disk::write_journal(const JournalRecord& record) const {
  const std::string bytes = encode_record(record);
  journal_.write(journal_bytes_, bytes);
  journal_.sync();
  return journal_bytes_ + bytes.size();
}

void Disk::roll_back_journal() const {
  if (journal_.size() == journal_bytes_) return;
  journal_.resize(journal_bytes_);
  journal_.sync();
}

void Disk::open_slot_file(int flags) {
  File file(slot_file_path(folder_, slot_files_.size()), flags);
  use_direct_io_if_possible(file);
  const std::scoped_lock lock(slot_files_mutex_);
  slot_files_.push_back(std::move(file));
}

std::uint64_t Disk::drive_free_bytes() const {
  const std::uint64_t available = fs::space(folder_).available;
  return available - std::min(available, kDriveReserve);
}

}  // namespace stripecast::storage
