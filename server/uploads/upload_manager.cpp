#include "server/uploads/upload_manager.hpp"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include "server/net/limits.hpp"
#include "support/sandbox.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFolderPrefix = ".upload-";

}  // namespace

UploadManager::UploadManager(fs::path library, LibraryClient& client, UploadLimits limits)
    : library_(std::move(library)), client_(client), limits_(limits) {
  for (const fs::directory_entry& entry : fs::directory_iterator(library_)) {
    if (entry.path().filename().native().starts_with(kFolderPrefix)) fs::remove_all(entry.path());
  }
  resumable_.emplace(library_, client_, limits_.time,
                     std::bind_front(&UploadManager::begin_upload, this));
}

std::shared_ptr<Upload> UploadManager::begin_upload(std::string name) {
  const std::scoped_lock lock(mutex_);
  uploads_.remove_if([](const auto& each) { return each.expired(); });
  if (uploads_.size() >= kMaxUploads) return nullptr;
  if (uploads_begun_ == 0 && !can_confine_files())
    spdlog::warn(
        "this kernel has no Landlock, so only the demuxers' own rules keep uploads from other "
        "files");
  auto owner = std::make_shared<Upload>(
      library_ / fmt::format("{}{}-{}", kFolderPrefix, ::getpid(), ++uploads_begun_),
      std::move(name));
  Upload* const address = owner.get();
  // Its end removes its files.
  std::shared_ptr<Upload> upload(address,
                                 [this, owner = std::move(owner)](Upload* /*same*/) mutable {
                                   short_work_.release(std::move(owner));
                                 });
  uploads_.push_back(upload);
  return upload;
}

std::vector<std::shared_ptr<Upload>> UploadManager::uploads() {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<Upload>> alive;
  for (const auto& each : uploads_) {
    if (auto upload = each.lock()) alive.push_back(std::move(upload));
  }
  return alive;
}

void UploadManager::stop() {
  resumable_->stop();
  for (const auto& upload : uploads()) upload->cancel();
  conversions_.stop();
  short_work_.stop();
}

}  // namespace stripecast::server
