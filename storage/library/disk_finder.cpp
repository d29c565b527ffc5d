#include "storage/library/disk_finder.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <set>

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

struct NotInPlace : std::runtime_error {
  explicit NotInPlace(DiskId id) : std::runtime_error("it is no longer there"), disk(id) {}
  DiskId disk;
};

// For use on another thread than the worker's, since the drive may hang at any time.
JournalReader reader_through(const DetachedWorker& worker, DiskId disk,
                             const std::shared_ptr<DiskFolder>& folder,
                             const std::stop_token& stop) {
  return {disk, folder->journal_size(), [=](std::uint64_t offset, std::size_t maximum) {
            try {
              return wait_for(worker.run([=] { return folder->read_journal(offset, maximum); }),
                              stop, folder->path(), Disk::kTimeout);
            } catch (const std::runtime_error& error) {
              throw DiskError(disk, error.what());
            }
          }};
}

}  // namespace

void DiskFinder::find_all(Clock::duration timeout, bool needs_disks) {
  const std::scoped_lock lock(mutex_);
  const auto is_waiting = [](const auto& each) { return each.second.result.valid(); };
  const auto give_up = Clock::now() + Disk::kTimeout;
  Results results;
  do {
    start_probes(results.found);
    // If none answers, they may all be spinning up.
    do {
      wait(Clock::now() + timeout);
      collect(results);
    } while (needs_disks && results.found.empty() && std::ranges::any_of(probes_, is_waiting) &&
             Clock::now() < give_up);
    if (results.refusal) std::rethrow_exception(results.refusal);
    if (results.shortage && needs_disks) std::rethrow_exception(results.shortage);
  } while (learn_disks(results.found));

  attach(results.found);
  for (auto& each : probes_) {
    if (is_waiting(each)) each.second.problem = "it does not answer";
  }
  if (needs_disks) log_problems();
}

std::vector<DiskId> DiskFinder::look_again(Clock::duration timeout) {
  const std::scoped_lock lock(mutex_);
  start_probes({});
  wait(Clock::now() + timeout);
  Results results;
  collect(results);
  learn_disks(results.found);
  attach(results.found);
  log_problems();
  for (const FoundDisk& each : results.found) {
    spdlog::info("the disk {} is back", each.folder->path().string());
    results.gone.push_back(each.id);
  }
  return results.gone;
}

void DiskFinder::take_back(const fs::path& folder) {
  const std::scoped_lock lock(mutex_);
  start_probe(folder, std::make_shared<const std::vector<DiskEntry>>(registry_.entries()));
  const FoundDisk found = wait_for(std::move(probes_[folder].result), stop_).value();
  registry_.learn(found.membership);
  // It may have been moved so lately that nobody has noticed.
  Disk& disk = disks_[found.id];
  if (disk.is_up() &&
      !disk.begin([](const DiskFolder& files) { return files.is_in_place(); }).get())
    disk.set_folder(nullptr);
  if (disk.is_up() && disk.path() == folder) return;
  if (const std::string objection = objection_to(found); !objection.empty())
    throw std::runtime_error("cannot use " + folder.string() + ": " + objection);
  registry_.attach(std::span(&found, 1));
  probes_[folder].problem.clear();
}

void DiskFinder::start_probe(const fs::path& path, const Entries& entries) {
  Probe& probe = probes_[path];
  probe.result =
      probe.worker.run([files = files_, locks = locks_, library = metadata_.settings().id,
                        is_read_only = metadata_.is_read_only(), worker = probe.worker,
                        stop = stop_, path, entries] {
        const auto label = DiskFolder::read_label(*files, path);
        if (!label || index_of(label->disk) >= kMaxDisks)
          throw std::runtime_error("it has no label");
        if (label->library.id != library) throw std::runtime_error("it belongs to another library");
        const DiskId id = label->disk;
        const DiskEntry entry =
            index_of(id) < entries->size() ? (*entries)[index_of(id)] : unknown_disk(id);
        if (entry.membership.role == DiskRole::kRetired)
          throw std::runtime_error("it is no longer part of the library");

        const auto folder =
            std::make_shared<DiskFolder>(files, path, *label, locks->take(id, path), is_read_only);
        FoundDisk found{id, folder, reader_through(worker, id, folder, stop)};
        found.survey = survey_journal(
            {id, found.journal.size(), std::bind_front(&DiskFolder::read_journal, folder)}, entry,
            found.membership);
        return std::optional(std::move(found));
      });
}

void DiskFinder::start_probes(std::span<const FoundDisk> found_already) {
  const auto entries = std::make_shared<const std::vector<DiskEntry>>(registry_.entries());
  std::set<fs::path> done;
  for (const FoundDisk& each : found_already) done.insert(each.folder->path());
  std::vector<Disk*> disks = disks_.current();
  // A folder is probed once, and a new disk may have the place of a missing one.
  std::ranges::partition(disks, [](const Disk* disk) { return disk->folder() != nullptr; });
  for (Disk* disk : disks) {
    const fs::path path = disk->path();
    if (disk->condition() == DiskCondition::kHanging || done.contains(path) ||
        probes_[path].result.valid())
      continue;
    if (!disk->folder()) {
      start_probe(path, entries);
      continue;
    }
    probes_[path].result = disk->begin([id = disk->id()](const DiskFolder& files) {
                                 if (!files.is_in_place()) throw NotInPlace(id);
                                 return std::optional<FoundDisk>();
                               })
                               .result;
  }
}

void DiskFinder::wait(Clock::time_point deadline) {
  for (const auto& [folder, probe] : probes_) {
    while (probe.result.valid() && !is_ready(probe.result, kPollInterval) &&
           Clock::now() < deadline)
      throw_if_stopped(stop_);
    if (Clock::now() >= deadline) return;
  }
}

void DiskFinder::collect(Results& results) {
  for (auto& [folder, probe] : probes_) {
    if (!probe.result.valid() || !is_ready(probe.result)) continue;
    try {
      if (auto found = probe.result.get()) results.found.push_back(std::move(*found));
      probe.problem.clear();
    } catch (const NotInPlace& gone) {
      if (disks_[gone.disk].path() != folder) continue;
      disks_[gone.disk].set_folder(nullptr);
      results.gone.push_back(gone.disk);
      probe.problem = gone.what();
    } catch (const std::runtime_error& error) {
      note_failure(folder, error, results);
    }
  }
}

void DiskFinder::note_failure(const fs::path& folder, const std::runtime_error& error,
                              Results& results) {
  const bool refuses = dynamic_cast<const NewerFormat*>(&error) != nullptr ||
                       dynamic_cast<const DiskInUse*>(&error) != nullptr;
  const bool is_shortage = is_out_of_resources(errno_of(error));
  if (refuses) results.refusal = std::current_exception();
  if (is_shortage) results.shortage = std::current_exception();
  const bool may_be_well = refuses || is_shortage || is_permission_denied(errno_of(error));
  for (Disk* disk : disks_.current()) {
    if (disk->path() == folder) disk->set_access_error(may_be_well ? error.what() : "");
  }
  probes_[folder].problem = error.what();
}

bool DiskFinder::learn_disks(std::span<const FoundDisk> found) {
  MembershipUpdates membership;
  for (const FoundDisk& each : found) {
    for (const auto& [id, update] : each.membership)
      merge_into(membership, update.first, update.second);
  }
  return !membership.empty() && registry_.learn(membership);
}

void DiskFinder::attach(std::vector<FoundDisk>& found) {
  // A disk in its own place comes before a copy.
  std::ranges::stable_partition(found, [this](const FoundDisk& each) {
    return index_of(each.id) < disks_.size() && disks_[each.id].path() == each.folder->path();
  });
  std::map<DiskId, fs::path> taken;
  std::vector<FoundDisk> accepted;
  for (FoundDisk& each : found) {
    std::string& problem = probes_[each.folder->path()].problem = objection_to(each);
    if (problem.empty() && !taken.emplace(each.id, each.folder->path()).second)
      problem = "it is a copy of the disk " + taken.at(each.id).string();
    if (problem.empty()) accepted.push_back(std::move(each));
  }
  for (found = std::move(accepted); !found.empty();) {
    try {
      return registry_.attach(found);
    } catch (const DiskError& error) {
      const auto failed = std::ranges::find(found, error.disk(), &FoundDisk::id);
      probes_[failed->folder->path()].problem = error.what();
      found.erase(failed);
    }
  }
}

std::string DiskFinder::objection_to(const FoundDisk& found) {
  if (index_of(found.id) >= disks_.size() || disks_[found.id].role() == DiskRole::kRetired)
    return "it is no longer part of the library";
  const Disk& disk = disks_[found.id];
  return disk.is_up() ? "it is a copy of the disk " + disk.path().string() : "";
}

void DiskFinder::log_problems() {
  for (auto& [folder, probe] : probes_) {
    if (std::exchange(probe.logged_problem, probe.problem) != probe.problem &&
        !probe.problem.empty())
      spdlog::warn("going on without the disk {}: {}", folder.string(), probe.problem);
  }
}

}  // namespace stripecast::storage
