#include "storage/setup/recover.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <map>

#include "storage/catalog/replay.hpp"
#include "storage/disks/disk_folder.hpp"
#include "storage/disks/disk_locks.hpp"
#include "storage/disks/disk_paths.hpp"
#include "storage/io/for_each_disk.hpp"
#include "storage/library/disk_editor.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

struct ReadableDisk {
  fs::path folder;
  JournalReader journal;
  std::shared_ptr<FolderLock> lock;
};

struct ReadableDisks {
  LibrarySettings settings;
  std::map<DiskId, ReadableDisk> disks;
};

// One that is at fault counts as missing.
ReadableDisks open_readable_disks(std::span<const fs::path> folders, FileSystem& files,
                                  DiskLocks& locks) {
  ReadableDisks found;
  for (const fs::path& folder : folders) {
    std::optional<Label> label;
    std::shared_ptr<DiskFile> journal;
    try {
      label = DiskFolder::read_label(files, folder);
      if (!label || index_of(label->disk) >= kMaxDisks) throw std::runtime_error("it has no label");
      journal = DiskFolder::open_journal(files, folder);
      (void)journal->read(0, 1);
    } catch (const NewerFormat&) {
      throw;
    } catch (const std::runtime_error& error) {
      if (is_out_of_resources(errno_of(error)) || is_permission_denied(errno_of(error))) throw;
      spdlog::warn("going on without the disk {}: {}", folder.string(), error.what());
      continue;
    }
    if (!found.disks.empty() && label->library.id != found.settings.id) {
      throw std::runtime_error(fmt::format("{} and {} are disks of different libraries",
                                           found.disks.begin()->second.folder.string(),
                                           folder.string()));
    }
    // A disk that was away when the extents were chosen has not heard of them.
    if (label->library.extent_blocks >= found.settings.extent_blocks)
      found.settings = label->library;
    const auto read = [journal](std::uint64_t offset, std::size_t maximum) {
      return journal->read(offset, maximum);
    };
    const auto [first, is_new] =
        found.disks.try_emplace(label->disk, ReadableDisk{folder,
                                                          {label->disk, journal->size(), read},
                                                          locks.take(label->disk, folder)});
    if (!is_new && real_path(first->second.folder) != real_path(folder)) {
      throw std::runtime_error(fmt::format("{} and {} are copies of one disk; name only one",
                                           first->second.folder.string(), folder.string()));
    }
  }
  if (found.disks.empty()) throw std::runtime_error("none of the folders is a disk of a library");
  return found;
}

std::vector<DiskEntry> list_disks(const fs::path& library, const ReadableDisks& readable) {
  MembershipUpdates latest;
  std::vector<const JournalReader*> journals;
  for (const auto& [id, disk] : readable.disks) {
    latest.try_emplace(id, ChangeNumber{}, DiskMembership{id});
    journals.push_back(&disk.journal);
  }
  std::vector<MembershipUpdates> heard(journals.size());
  for_each_disk(journals.size(), [&](std::size_t number) {
    (void)survey_journal(*journals[number], unknown_disk(journals[number]->disk()), heard[number]);
  });
  for (const MembershipUpdates& updates : heard) {
    for (const auto& [id, update] : updates) merge_into(latest, update.first, update.second);
  }
  std::vector<DiskEntry> entries;
  while (entries.size() <= index_of(latest.rbegin()->first)) {
    const DiskId id = scheduler::disk_at(entries.size());
    DiskEntry& entry = entries.emplace_back(unknown_disk(id));
    if (latest.contains(id)) entry.membership = latest[id].second;
    if (const auto disk = readable.disks.find(id); disk != readable.disks.end())
      entry.membership.path = path_for_catalog(disk->second.folder, library);
  }
  return entries;
}

void check_old_catalog(const fs::path& library, LibraryId id) {
  std::optional<LibraryId> old;
  try {
    old = Catalog(library, Database::Access::kReadAlone).settings().id;
  } catch (const NewerFormat&) {
    throw;
  } catch (const std::runtime_error& error) {
    spdlog::debug("{}", error.what());
  }
  if (old && old != id)
    throw std::runtime_error(library.string() +
                             " holds another library; recover into an empty folder");
}

void install(const fs::path& draft, const fs::path& library) {
  for (const std::string_view suffix : {"", "-wal", "-shm"}) {
    const fs::path old = library / fmt::format("{}{}", Catalog::kFileName, suffix);
    const fs::path kept = library / fmt::format("{}.old{}", Catalog::kFileName, suffix);
    fs::remove(kept);  // An earlier WAL must not be taken for this catalog's.
    if (fs::exists(old)) fs::rename(old, kept);
  }
  sync_folder(library);
  fs::rename(draft / Catalog::kFileName, library / Catalog::kFileName);
  sync_folder(library);
  fs::remove_all(draft);
}

}  // namespace

RecoveryReport recover_library(const LibraryLock& lock, std::span<const fs::path> disks,
                               const std::shared_ptr<FileSystem>& files,
                               const ProgressHandler& progress) {
  const fs::path& library = lock.library();
  DiskLocks locks(files, library, LockMode::kExclusive);
  const ReadableDisks readable = open_readable_disks(disks, *files, locks);
  check_old_catalog(library, readable.settings.id);
  const std::vector<DiskEntry> entries = list_disks(library, readable);

  RecoveryReport recovery;
  std::vector<JournalReader> journals;
  for (const DiskEntry& entry : entries) {
    const DiskMembership& membership = entry.membership;
    const auto disk = readable.disks.find(membership.disk);
    if (membership.role == DiskRole::kRetired) {
      if (disk != readable.disks.end())
        spdlog::warn("passing over {}, which was removed from the library",
                     disk->second.folder.string());
    } else if (disk == readable.disks.end()) {
      recovery.missing_disks.push_back(plain_path(library / membership.path));
    } else {
      journals.push_back(disk->second.journal);
    }
  }
  recovery.disks = journals.size();

  const fs::path draft = library / ".recovering";
  fs::remove_all(draft);
  fs::create_directory(draft);
  const Ownership ownership = Ownership::of_library(library);
  ownership.apply(draft);
  Catalog::create(draft, readable.settings, entries, ownership);
  {
    Catalog catalog(draft, Database::Access::kWrite);
    replay_journals(catalog, journals, recovery.missing_disks.empty(), progress);
    for (auto id = catalog.clip_after({}); id; id = catalog.clip_after(*id), ++recovery.clips) {
      const Manifest clip = catalog.bare_manifest(*id).value();
      if (!is_complete(catalog, clip)) recovery.incomplete_clips.push_back(clip.name);
    }
  }
  install(draft, library);
  return recovery;
}

}  // namespace stripecast::storage
