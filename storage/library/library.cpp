#include "storage/library/library.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <thread>

#include "storage/s3/origin.hpp"
#include "support/unicode.hpp"

namespace stripecast::storage {

void check_capacity(std::optional<std::uint64_t> capacity,
                    const std::optional<NodeSettings>& node) {
  if (capacity && !node) throw std::runtime_error("--capacity is for a library with an origin");
}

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
      origin_(node_ ? std::make_shared<Origin>(node_->origin, origin_stop_.get_token()) : nullptr),
      write_pool_(disks_.size(), metadata_.settings()),
      engine_(open_catalog(), disks_, settings.engine, settings.make_queue,
              origin_ ? BlockSource(std::bind_front(&Origin::start_read, origin_)) : nullptr) {
  check_capacity(settings.capacity, node_);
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
    if (ClipHandle clip = find(*id); clip && is_same_text(clip->name, name)) return clip;
  }
  return nullptr;
}

ClipHandle Library::find(LastingId id) {
  while (const auto own = lookups_.use([id](Catalog& catalog) { return catalog.find(id); })) {
    if (ClipHandle clip = find(*own)) return clip;
  }
  return nullptr;
}

ClipHandle Library::find_by_former_name(std::string_view name) {
  const auto id =
      lookups_.use([name](Catalog& catalog) { return catalog.find_by_former_name(name); });
  return id ? find(*id) : nullptr;
}

// The query counts as a handle, so what it finds has not had its slots freed.
ClipHandle Library::find(ClipId id) {
  const std::uint64_t version = metadata_.catalog_version();
  std::unique_lock lock(handles_mutex_);
  if (handles_.size() > 2 * handles_after_sweep_) {
    std::erase_if(handles_, [](const auto& each) { return !each.second.is_open(); });
    handles_after_sweep_ = handles_.size();
  }
  Handles& handles = handles_[id];
  ClipHandle held = handles.current.lock();
  if (held && handles.current_at == version) return held;
  std::shared_ptr<const void> query = handles.query.lock();
  if (!query) handles.query = query = std::make_shared<int>();
  lock.unlock();

  auto manifest = lookups_.use([id](Catalog& catalog) { return catalog.manifest(id); });
  if (!manifest || manifest->name.empty()) return nullptr;
  const bool is_new = !held || *held != *manifest;
  if (is_new) held = std::make_shared<const Manifest>(std::move(*manifest));
  lock.lock();
  std::erase_if(handles.revisions, [](const auto& each) { return each.expired(); });
  if (is_new) handles.revisions.push_back(held);
  handles.current = held;
  handles.current_at = version;
  return held;
}

std::vector<ClipEntry> Library::list(std::string_view after, std::size_t maximum,
                                     std::string_view words, ListOf kind) {
  return lookups_.use([&](Catalog& catalog) { return catalog.list(after, maximum, words, kind); });
}

FolderPage Library::browse(std::string_view folder, std::string_view words, std::size_t offset,
                           std::size_t maximum) {
  return lookups_.use(
      [&](Catalog& catalog) { return catalog.browse(folder, words, offset, maximum); });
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

bool Library::Handles::is_open(std::optional<BlobId> blob) const {
  return !query.expired() || std::ranges::any_of(revisions, [blob](const auto& each) {
    const ClipHandle clip = each.lock();
    return clip && (!blob || clip->find_blob(*blob) != nullptr);
  });
}

bool Library::is_open(ClipId clip, std::optional<BlobId> blob) {
  const std::scoped_lock lock(handles_mutex_);
  const auto handles = handles_.find(clip);
  return handles != handles_.end() && handles->second.is_open(blob);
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
    clip_editor_.reclaim(std::bind_front(&Library::is_open, this));
  } catch (const std::runtime_error& error) {
    // The removal itself stands, and the next change tries again.
    spdlog::warn("cannot free the space of removed clips yet: {}", error.what());
  }
}

void Library::interrupt() {
  stop_.request_stop();
  if (!goes_on_reading_) origin_stop_.request_stop();
}

void Library::stop_changes() {
  goes_on_reading_ = true;
  interrupt();
}

// A write that came later could land in a slot that the other process has filled.
void Library::unlock() {
  metadata_.refuse_changes();
  const auto deadline = Clock::now() + kIngestSlack + Disk::kTimeout;
  while (engine_.is_writing() && Clock::now() < deadline)
    std::this_thread::sleep_for(kPollInterval);
  for (const Disk* disk : disks_.current()) {
    if (disk->is_reachable()) disk->wait_until_idle(deadline);
  }
  engine_.expect_other_writer();
  finder_.locks()->release_all();
  lock_.release();
}

}  // namespace stripecast::storage
