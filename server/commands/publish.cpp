#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "server/commands/commands.hpp"
#include "server/control/library_client.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "storage/origin/join.hpp"
#include "support/progress_bar.hpp"

namespace stripecast::server {
namespace {

void publish_clip(const storage::Manifest& clip, LibraryClient& client, storage::Origin& origin) {
  const auto there = origin.get(origin.key_of(clip.name));
  const bool is_there = there && there->clip.id == clip.id;
  if (is_there && there->clip.revision >= clip.revision) {
    fmt::print("kept {}\n", clip.name);
    return;
  }
  ProgressBar bar;
  const auto write = [&](const storage::Blob& blob) {
    if (is_there && there->clip.find_blob(blob.id) != nullptr) return;
    storage::BlobUpload upload = origin.upload(blob);
    std::uint64_t done = 0;
    client.read(clip.id, {blob.id}, [&](std::string_view bytes) {
      upload.append(bytes);
      done += bytes.size();
      bar.show("publishing", clip.name,
               static_cast<double>(done) / static_cast<double>(blob.bytes));
    });
    upload.finish();
  };
  if (is_there) origin.raise_format();
  const storage::OriginManifest published = publish(origin, clip, write, is_there).first;
  origin.announce(std::span(&published.key, 1));
  bar.clear();
  fmt::print("published {}\n", clip.name);
  std::fflush(stdout);
}

// Returns whether the origin now has all.
bool publish_clips(const std::filesystem::path& library, storage::Origin& origin) {
  const std::unique_ptr<LibraryClient> client = connect_to_library(library);
  storage::Catalog catalog(library);
  bool has_all = true;
  for (const storage::ClipEntry& entry : catalog.list("", INT64_MAX)) {
    try {
      const auto clip = catalog.manifest(catalog.find(entry.name).value_or(storage::ClipId{}));
      if (clip && !clip->name.empty()) publish_clip(*clip, *client, origin);
    } catch (const storage::StoreUnavailable&) {
      throw;
    } catch (const storage::NameTaken&) {
      spdlog::error("cannot publish {}: the origin has another clip of that name", entry.name);
      has_all = false;
    } catch (const std::runtime_error& error) {
      spdlog::error("cannot publish {}: {}", entry.name, error.what());
      has_all = false;
    }
  }
  return has_all;
}

}  // namespace

bool publish_library(const PublishOptions& options) {
  if (const auto node = storage::Catalog(options.library).node())
    throw std::runtime_error(
        fmt::format("{} is a node of {} already", options.library.string(), node->origin));
  storage::Origin origin(options.origin);
  origin.prepare();
  if (!publish_clips(options.library, origin)) return false;

  if (const auto lock = lock_unless_served(options.library)) {
    join_origin(*lock, origin, options.capacity);
    fmt::print("{} is now a node of {}\n", options.library.string(), origin.url());
  } else {
    spdlog::info("to make {} a node too, stop its server and run this again",
                 options.library.string());
  }
  return true;
}

}  // namespace stripecast::server
