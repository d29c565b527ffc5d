#include "storage/disks/disk.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>

namespace stripecast::storage {

namespace fs = std::filesystem;

Disk::Disk(DiskId id, fs::path path, DiskRole role, std::span<const DiskRange> free_ranges,
           std::stop_token stop)
    : id_(id),
      stop_(std::move(stop)),
      role_(role),
      path_(std::move(path)),
      allocator_(free_ranges),
      used_bytes_(allocator_.used_bytes()) {}

fs::path Disk::path() const {
  const std::scoped_lock lock(place_mutex_);
  return path_;
}

void Disk::set_path(fs::path path) {
  const std::scoped_lock lock(place_mutex_);
  path_ = std::move(path);
}

std::shared_ptr<DiskFolder> Disk::folder() const {
  const std::scoped_lock lock(place_mutex_);
  return folder_;
}

void Disk::set_folder(std::shared_ptr<DiskFolder> folder) {
  const std::scoped_lock lock(place_mutex_);
  // Even closing a file may hang.
  if (folder_) worker_.post([old = std::move(folder_)] {});
  folder_ = std::move(folder);
  access_error_.clear();
}

std::string Disk::access_error() const {
  const std::scoped_lock lock(place_mutex_);
  return folder_ ? "" : access_error_;
}

void Disk::set_access_error(std::string cause) {
  const std::scoped_lock lock(place_mutex_);
  access_error_ = std::move(cause);
}

void Disk::open_file_of(std::uint64_t position) try {
  if (const auto open = folder(); !open || open->place_of(position).file) return;
  begin([](DiskFolder& files) { files.open_new_slot_files(); }, kShortTimeout).get();
} catch (const std::exception& error) {
  spdlog::debug("{}", error.what());  // The read that follows fails, and is logged.
}

Disk::Call<std::uint64_t> Disk::ask_free_bytes() {
  return begin(
      [used = used_bytes(), answer = free_space_](const DiskFolder& open) {
        answer->drive = open.drive();
        return answer->bytes =
                   open.drive_free_bytes() + open.files_end() - std::min(open.files_end(), used);
      },
      kShortTimeout);
}

std::optional<std::uint64_t> Disk::allocate(std::uint32_t bytes) {
  const std::scoped_lock lock(space_mutex_);
  DiskRange slot = allocator_.allocate(whole_pages(bytes));
  // A slot cannot span two files. One that would is left aside while the library is open.
  while (slot.position / kSlotFileSpan != (slot.end() - 1) / kSlotFileSpan)
    slot = allocator_.allocate(slot.bytes);
  try {
    // A trim that is overdue may yet cut the files short.
    const auto open = folder();
    if ((open && !*is_overdue_ && slot.end() <= open->files_end()) ||
        begin([slot](DiskFolder& files) { return files.grow_to(slot.end()); }).get()) {
      used_bytes_ = allocator_.used_bytes();
      return slot.position;
    }
  } catch (...) {
    allocator_.release(slot);
    throw;
  }
  allocator_.release(slot);
  return std::nullopt;
}

void Disk::release(DiskRange slot) {
  const std::scoped_lock lock(space_mutex_);
  allocator_.release(slot);
  used_bytes_ = allocator_.used_bytes();
}

void Disk::reset_free_space(std::span<const DiskRange> free_ranges) {
  const std::scoped_lock lock(space_mutex_);
  allocator_ = SlotAllocator(free_ranges);
  used_bytes_ = allocator_.used_bytes();
}

void Disk::trim(std::uint64_t slack) {
  const std::scoped_lock lock(space_mutex_);
  const std::uint64_t end = allocator_.used_end();
  if (const auto open = folder(); !open || !is_up() || open->files_end() <= end + slack) return;
  try {
    begin([end](DiskFolder& files) { files.trim_to(end); }, kShortTimeout).get();
  } catch (const DiskError& error) {
    spdlog::warn("{}", error.what());
  } catch (const Interrupted&) {
    spdlog::debug("a trim is left to finish by itself");
  }
}

void Disk::check_timeout(Clock::time_point deadline) {
  if (Clock::now() < deadline && condition_ != DiskCondition::kHanging && !stop_.stop_requested())
    return;
  *is_overdue_ = true;
  worker_.post([is_overdue = is_overdue_] { *is_overdue = false; });
  throw_if_stopped(stop_);
  fail("it does not answer");
}

void Disk::fail(std::string_view cause) const {
  throw DiskError(id_, fmt::format("cannot use the disk {}: {}", path().string(), cause));
}

}  // namespace stripecast::storage
