#include "storage/library/library.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "storage/s3/origin.hpp"

namespace stripecast::storage {

Library::Library(LibraryLock lock, const OpenSettings& settings)
    : lock_(std::move(lock)),
      files_(settings.files ? settings.files : real_file_system(Ownership::of_library(folder()))),
      catalog_source_(folder(), lock_.mode()),
      metadata_(catalog_source_, disks_, lock_.mode() != LockMode::kExclusive),
      disk_editor_(folder(), metadata_, disks_, stop_.get_token()),
      finder_(files_, std::make_shared<DiskLocks>(files_, folder(), lock_.mode()), disks_,
              metadata_, disk_editor_, stop_.get_token()),
      lookups_(catalog_source_, find_disks(settings)),
      node_(lookups_.use(std::mem_fn(&Catalog::node))),
      origin_(node_ ? std::make_shared<Origin>(node_->origin, stop_.get_token()) : nullptr),
      write_pool_(disks_.size(), metadata_.settings()),
      engine_(open_catalog(), disks_, settings.engine, settings.make_queue,
              origin_ ? BlockSource(std::bind_front(&Origin::start_read, origin_)) : nullptr) {
  if (settings.capacity && !node_)
    throw std::runtime_error("--capacity is for a library with an origin");
  if (settings.capacity) node_->capacity = settings.capacity;
  if (metadata_.is_read_only()) return;
  // A crash may have left space taken.
  reclaim();
  for (Disk* disk : disks_.current()) disk->trim(DiskFolder::growth_step(disk->used_bytes()));
}

Catalog Library::find_disks(const OpenSettings& settings) {
  // Whoever has the lock has brought the catalog up to date.
  if (settings.needs_disks || lock_.mode() != LockMode::kNone)
    finder_.find_all(settings.disk_timeout, settings.needs_disks);
  if (settings.needs_disks && std::ranges::none_of(disks_.current(), &Disk::is_up)) {
    require_access_to_disks();
    throw std::runtime_error("none of the disks of the library " + folder().string() + " is there");
  }
  return open_catalog();
}

void Library::require_access_to_disks() {
  for (const Disk* disk : disks_.current()) {
    if (const std::string cause = disk->access_error();
        !cause.empty() && disk->role() != DiskRole::kDraining)
      throw std::runtime_error("the disk " + disk->path().string() +
                               " may be well, but cannot be used: " + cause);
  }
}

void Library::set_extent_blocks(std::uint32_t blocks) {
  metadata_.set_extent_blocks(blocks);
  engine_.set_extent_blocks(blocks);
  write_pool_.fit_to(disks_.size(), settings());
}

EngineStats Library::stats() {
  return wait_for(as_future<EngineStats>([this](const auto& done) { engine_.report(done); }));
}

ClipHandle Library::find(std::string_view name) {
  // Twice at most, if the clip is replaced this instant.
  while (const auto id = lookups_.use([name](Catalog& catalog) { return catalog.find(name); })) {
    if (ClipHandle clip = open(*id, name); clip && clip->name == name) return clip;
  }
  return nullptr;
}

ClipHandle Library::find(ClipId id) { return open(id, std::nullopt); }

// The pin comes before the query, so a clip that the query finds has not had its slots freed.
ClipHandle Library::open(ClipId id, std::optional<std::string_view> name) {
  std::unique_lock lock(handles_mutex_);
  if (ClipHandle held = handles_[id].manifest.lock(); held && (!name || held->name == name))
    return held;
  if (handles_.size() > 2 * handles_after_sweep_) {
    std::erase_if(handles_, [](const auto& each) { return each.second.pin.expired(); });
    handles_after_sweep_ = handles_.size();
  }
  std::shared_ptr<const void> pin = handles_[id].pin.lock();
  if (!pin) handles_[id].pin = pin = std::make_shared<int>();
  lock.unlock();

  auto manifest = lookups_.use([id](Catalog& catalog) { return catalog.manifest(id); });
  if (!manifest || manifest->name.empty()) return nullptr;
  const auto both =
      std::make_shared<std::pair<Manifest, std::shared_ptr<const void>>>(std::move(*manifest), pin);
  ClipHandle handle(both, &both->first);
  lock.lock();
  handles_[id].manifest = handle;
  return handle;
}

std::vector<ClipEntry> Library::list(std::string_view after, std::size_t maximum,
                                     std::string_view containing) {
  return lookups_.use([&](Catalog& catalog) { return catalog.list(after, maximum, containing); });
}

std::vector<std::vector<DiskId>> Library::placement(const Blob& blob) {
  std::vector<std::vector<DiskId>> blocks(count_of(settings().block_size, blob.bytes));
  std::vector<PieceRun> runs =
      lookups_.use([&blob](Catalog& catalog) { return catalog.runs(blob.id); });
  std::ranges::stable_sort(runs, {}, &PieceRun::number);
  for (const PieceRun& run : runs) {
    for (std::uint64_t block = run.block; block < run.end_block(); ++block)
      blocks.at(block).push_back(run.disk);
  }
  return blocks;
}

bool Library::is_open(ClipId clip) {
  const std::scoped_lock lock(handles_mutex_);
  const auto handle = handles_.find(clip);
  return handle != handles_.end() && !handle->second.pin.expired();
}

void Library::note_watched(ClipId clip) {
  if (!node_) return;
  const std::scoped_lock lock(handles_mutex_);
  watched_.insert(clip);
}

std::vector<ClipId> Library::take_watched() {
  const std::scoped_lock lock(handles_mutex_);
  const std::set<ClipId> watched = std::exchange(watched_, {});
  return {watched.begin(), watched.end()};
}

void Library::remove(std::span<const std::string> names) {
  clip_editor_.remove(names);
  tidy_up();
}

void Library::tidy_up() {
  reclaim();
  try {
    if (!rewrites_in_background_ && !metadata_.is_read_only()) journal_rewriter_.rewrite_outdated();
  } catch (const std::runtime_error& error) {
    spdlog::warn("cannot write the journals anew yet: {}", error.what());
  }
}

void Library::reclaim() {
  if (metadata_.is_read_only()) return;
  try {
    clip_editor_.reclaim([this](ClipId clip) { return is_open(clip); });
  } catch (const std::runtime_error& error) {
    // The removal itself stands, and the next change tries again.
    spdlog::warn("cannot free the space of removed clips yet: {}", error.what());
  }
}

}  // namespace stripecast::storage
