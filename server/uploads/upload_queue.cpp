#include "server/uploads/upload_queue.hpp"

#include <spdlog/spdlog.h>

#include <future>

#include "server/clips/clip_name.hpp"
#include "server/net/limits.hpp"
#include "storage/io/waiting.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kResumablePrefix = ".resumable-";

bool is_waiting(const ResumableUpload& upload) {
  return upload.received() == upload.terms().bytes && !upload.outcome();
}

}  // namespace

UploadQueue::UploadQueue(std::filesystem::path library, LibraryClient& client,
                         std::chrono::steady_clock::duration time_limit, BeginUpload begin_upload)
    : library_(std::move(library)),
      client_(client),
      time_limit_(time_limit),
      begin_upload_(std::move(begin_upload)) {
  for (const std::filesystem::directory_entry& entry :
       std::filesystem::directory_iterator(library_)) {
    const std::string name = entry.path().filename();
    if (!name.starts_with(kResumablePrefix)) continue;
    try {
      entries_.push_back(
          {name.substr(kResumablePrefix.size()), std::make_shared<ResumableUpload>(entry.path())});
    } catch (const std::exception& error) {
      spdlog::warn("dropping an upload that cannot be resumed: {}", error.what());
      std::filesystem::remove_all(entry.path());
    }
  }
  thread_ = std::jthread(std::bind_front(&UploadQueue::work, this));
}

std::optional<std::string> UploadQueue::create(ResumableUpload::Terms terms) {
  std::unique_lock lock(mutex_);
  if (std::cmp_greater_equal(
          std::ranges::count_if(entries_,
                                [](const Entry& each) { return !each.upload->outcome(); }),
          kMaxResumableUploads))
    return std::nullopt;
  lock.unlock();
  std::string id = fmt::format("{:016x}", storage::random_number());
  auto upload = std::make_shared<ResumableUpload>(
      library_ / fmt::format("{}{}", kResumablePrefix, id), std::move(terms));
  lock.lock();
  entries_.push_back({id, std::move(upload)});
  return id;
}

std::shared_ptr<ResumableUpload> UploadQueue::find(std::string_view id) {
  const std::scoped_lock lock(mutex_);
  const auto entry = std::ranges::find(entries_, id, &Entry::id);
  return entry != entries_.end() ? entry->upload : nullptr;
}

std::optional<Upload::Status> UploadQueue::status_of(std::string_view id) {
  const std::scoped_lock lock(mutex_);
  const auto entry = std::ranges::find(entries_, id, &Entry::id);
  return entry != entries_.end() && entry->storing ? std::optional(entry->storing->status())
                                                   : std::nullopt;
}

void UploadQueue::remove(std::string_view id, bool is_undone) {
  std::list<Entry> removed;
  {
    const std::scoped_lock lock(mutex_);
    if (const auto entry = std::ranges::find(entries_, id, &Entry::id); entry != entries_.end())
      removed.splice(removed.end(), entries_, entry);
  }
  for (const Entry& entry : removed) {
    if (entry.storing) entry.storing->cancel();
    entry.upload->remove();
    if (is_undone) undo(*entry.upload);
  }
}

// A clip that has replaced another cannot be taken back.
void UploadQueue::undo(const ResumableUpload& upload) {
  const auto outcome = upload.outcome();
  if (outcome && !outcome->name.empty() && !upload.terms().replaces &&
      client_.catalog().find(outcome->name) == outcome->clip)
    client_.remove(std::span(&outcome->name, 1));
}

void UploadQueue::work(const std::stop_token& stop) {
  ::pthread_setname_np(::pthread_self(), "uploads");
  while (!stop.stop_requested()) {
    try {
      remove_expired();
      if (const std::optional<Entry> entry = take_next(stop)) store(*entry, stop);
    } catch (const std::exception& error) {
      spdlog::error("{}", error.what());
      storage::sleep_unless_stopped(std::chrono::seconds(1), stop);
    }
  }
}

std::optional<UploadQueue::Entry> UploadQueue::take_next(const std::stop_token& stop) {
  const auto first_waiting = [this] {
    return std::ranges::find_if(entries_,
                                [](const Entry& each) { return is_waiting(*each.upload); });
  };
  std::unique_lock lock(mutex_);
  for (Entry& entry : entries_) entry.storing.reset();
  if (!has_work_.wait_for(lock, stop, std::chrono::seconds(10),
                          [&] { return first_waiting() != entries_.end(); }))
    return std::nullopt;
  const Entry next = *first_waiting();
  lock.unlock();
  const ResumableUpload::Terms& terms = next.upload->terms();
  const std::shared_ptr<Upload> storing =
      begin_upload_(terms.replaces ? terms.name : free_name(terms.name));
  if (!storing) storage::sleep_unless_stopped(std::chrono::seconds(1), stop);
  lock.lock();
  const auto entry = std::ranges::find(entries_, next.id, &Entry::id);
  if (!storing || entry == entries_.end()) return std::nullopt;
  entry->storing = storing;
  return *entry;
}

void UploadQueue::store(const Entry& entry, const std::stop_token& stop) {
  constexpr std::chrono::milliseconds kLookInterval{250};
  Upload& storing = *entry.storing;
  std::future<void> stored = std::async(std::launch::async, [&] {
    storing.store_file(entry.upload->video(), client_, entry.upload->terms().replaces);
  });
  bool is_overdue = false;
  for (const auto deadline = std::chrono::steady_clock::now() + time_limit_;
       stored.wait_for(kLookInterval) != std::future_status::ready;) {
    is_overdue = storing.is_overdue(deadline);
    if (is_overdue || stop.stop_requested()) storing.cancel();
  }
  ResumableUpload::Outcome outcome;
  try {
    stored.get();
    outcome = {storing.status().name, storing.notes()};
    outcome.clip = client_.catalog().find(outcome.name).value_or(storage::ClipId());
    spdlog::info("added {:?} key={}", outcome.name, entry.upload->terms().key_name);
  } catch (const storage::Interrupted&) {
    return storage::sleep_unless_stopped(std::chrono::seconds(1), stop);
  } catch (const std::exception& error) {
    if (stop.stop_requested()) return;
    outcome.error = is_overdue ? "it takes too long to convert" : to_clip_name(error.what());
  }
  const bool was_removed = !find(entry.id);
  entry.upload->finish(std::move(outcome));
  if (was_removed) undo(*entry.upload);
}

void UploadQueue::remove_expired() {
  std::vector<std::string> expired;
  {
    const std::scoped_lock lock(mutex_);
    for (const Entry& entry : entries_) {
      if (entry.upload->expiry() < std::chrono::system_clock::now() && !is_waiting(*entry.upload))
        expired.push_back(entry.id);
    }
  }
  for (const std::string& id : expired) remove(id);
}

std::string UploadQueue::free_name(const std::string& wanted) {
  storage::Catalog catalog = client_.catalog();
  std::string name = wanted;
  for (int number = 2; catalog.find(name); ++number) name = fmt::format("{} ({})", wanted, number);
  return name;
}

}  // namespace stripecast::server
