#include "storage/library/disk_finder.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

struct NotInPlace : std::runtime_error {
  explicit NotInPlace(DiskId id) : std::runtime_error("it is no longer there"), disk(id) {}

  DiskId disk;
};

ChangeNumber last_change_in(const DiskFolder& folder, DiskId disk) {
  const DiskFile& file = folder.journal();
  const JournalReader journal(disk, file.size(), [&file](std::uint64_t offset, std::size_t most) {
    return file.read(offset, most);
  });
  ChangeNumber last{};
  for (std::uint64_t offset = 0; const auto record = journal.next(offset);)
    last = std::max(last, record->change);
  return last;
}

}  // namespace

void DiskFinder::find_all(Clock::duration patience) {
  const std::scoped_lock lock(mutex_);
  start_looking_everywhere();
  const auto began = Clock::now();
  const auto is_waiting = [](const auto& each) { return each.second.sighting.valid(); };
  const auto is_there = [](const Disk* disk) { return disk->folder() != nullptr; };
  // If none answers, they may all be spinning up.
  do {
    wait(Clock::now() + patience);
    (void)take_sightings(true);
  } while (std::ranges::none_of(disks_.current(), is_there) &&
           std::ranges::any_of(lookouts_, is_waiting) && Clock::now() < began + Disk::kPatience);
  for (const auto& each : lookouts_) {
    if (is_waiting(each)) complain(each.first, "it does not answer");
  }
}

std::vector<DiskId> DiskFinder::look_again(Clock::duration patience) {
  const std::scoped_lock lock(mutex_);
  start_looking_everywhere();
  wait(Clock::now() + patience);
  return take_sightings(false);
}

void DiskFinder::take_back(const fs::path& folder) {
  const std::scoped_lock lock(mutex_);
  std::future<Sighting>& sighting = lookouts_[folder].sighting;
  sighting = {};
  start_looking(folder, std::make_shared<const std::vector<DiskEntry>>(ledger_.disk_entries()),
                std::nullopt);
  const Sighting found = wait_for(std::move(sighting), stop_);
  ledger_.check(found.disk, found.last_change, folder);
  // It may have been moved so lately that nobody has noticed.
  Disk& disk = disks_[found.disk];
  if (disk.is_up() &&
      !disk.begin([](const DiskFolder& files) { return files.is_in_place(); }).get())
    disk.set_folder(nullptr);
  admit(found);
}

void DiskFinder::start_looking_everywhere() {
  const auto entries = std::make_shared<const std::vector<DiskEntry>>(ledger_.disk_entries());
  std::vector<Disk*> disks = disks_.current();
  // A folder is looked at once, and a new disk may have the place of a missing one.
  std::ranges::partition(disks, [](const Disk* disk) { return disk->folder() != nullptr; });
  for (const Disk* disk : disks) {
    if (disk->health() != Health::kHanging)
      start_looking(disk->path(), entries,
                    disk->folder() ? std::optional(disk->id()) : std::nullopt);
  }
}

void DiskFinder::start_looking(const fs::path& folder,
                               const std::shared_ptr<const std::vector<DiskEntry>>& entries,
                               std::optional<DiskId> open_disk) {
  Lookout& lookout = lookouts_[folder];
  if (lookout.sighting.valid()) return;
  if (open_disk) {
    lookout.sighting = disks_[*open_disk]
                           .begin([id = *open_disk](const DiskFolder& files) {
                             if (!files.is_in_place()) throw NotInPlace(id);
                             return Sighting{id};
                           })
                           .result;
    return;
  }
  lookout.sighting =
      lookout.worker.run([files = files_, library = ledger_.settings().id, folder, entries] {
        const auto label = DiskFolder::read_label(*files, folder);
        if (!label) throw std::runtime_error("it has no label");
        if (label->library.id != library) throw std::runtime_error("it belongs to another library");
        const std::size_t index = index_of(label->disk);
        if (index >= entries->size() || (*entries)[index].roster.role == DiskRole::kRetired)
          throw std::runtime_error("it is no longer part of the library");
        Sighting sighting{label->disk, std::make_shared<DiskFolder>(files, folder)};
        const DiskEntry& entry = (*entries)[index];
        if (sighting.folder->journal().size() != entry.journal_bytes)
          sighting.last_change = last_change_in(*sighting.folder, label->disk);
        return sighting;
      });
}

void DiskFinder::wait(Clock::time_point deadline) {
  for (const auto& [folder, lookout] : lookouts_) {
    while (lookout.sighting.valid() && !is_ready(lookout.sighting, kGlance) &&
           Clock::now() < deadline)
      throw_if_stopped(stop_);
    if (Clock::now() >= deadline) return;
  }
}

std::vector<DiskId> DiskFinder::take_sightings(bool is_opening) {
  std::vector<DiskId> changed;
  std::vector<Sighting> found;
  for (auto& [folder, lookout] : lookouts_) {
    if (!lookout.sighting.valid() || !is_ready(lookout.sighting)) continue;
    try {
      Sighting sighting = lookout.sighting.get();
      if (!sighting.folder) continue;
      ledger_.check(sighting.disk, sighting.last_change, folder);
      found.push_back(std::move(sighting));
    } catch (const NotInPlace& gone) {
      if (disks_[gone.disk].path() != folder) continue;
      disks_[gone.disk].set_folder(nullptr);
      changed.push_back(gone.disk);
      complain(folder, gone.what());
    } catch (const std::runtime_error& error) {
      const bool forbids = dynamic_cast<const NewerFormat*>(&error) != nullptr ||
                           dynamic_cast<const OutdatedCatalog*>(&error) != nullptr;
      if (is_opening && forbids) throw;
      complain(folder, error.what());
    }
  }

  // Only now that no disk has objected is anything changed. A disk in its own place comes before a
  // copy.
  std::ranges::stable_partition(found, [this](const Sighting& each) {
    return disks_[each.disk].path() == each.folder->path();
  });
  for (const Sighting& sighting : found) {
    try {
      admit(sighting);
      changed.push_back(sighting.disk);
      if (!is_opening) spdlog::info("the disk {} is back", sighting.folder->path().string());
    } catch (const std::runtime_error& error) {
      complain(sighting.folder->path(), error.what());
    }
  }
  return changed;
}

void DiskFinder::admit(const Sighting& sighting) {
  const Disk& disk = disks_[sighting.disk];
  if (disk.is_up() && disk.path() == sighting.folder->path()) return;
  if (disk.is_up()) throw std::runtime_error("it is a copy of the disk " + disk.path().string());
  ledger_.attach(sighting.disk, sighting.folder);
  lookouts_[sighting.folder->path()].complaint.clear();
}

void DiskFinder::complain(const fs::path& folder, const std::string& cause) {
  if (std::exchange(lookouts_[folder].complaint, cause) != cause)
    spdlog::warn("going on without the disk {}: {}", folder.string(), cause);
}

}  // namespace stripecast::storage
