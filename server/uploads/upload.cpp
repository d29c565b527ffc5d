#include "server/uploads/upload.hpp"

#include <fcntl.h>

#include <boost/json/parse.hpp>

#include "server/clips/clip_describer.hpp"
#include "server/clips/clip_name.hpp"
#include "server/control/reports.hpp"
#include "server/net/limits.hpp"
#include "server/uploads/conversion.hpp"
#include "storage/format/journal.hpp"
#include "storage/io/ownership.hpp"
#include "support/encoding.hpp"
#include "support/sandbox.hpp"

namespace stripecast::server {

namespace fs = std::filesystem;

Upload::Upload(fs::path folder, std::string name)
    : folder_(std::move(folder)), status_{std::move(name), "receiving"} {}

void Upload::remove_files() {
  file_.reset();
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

void Upload::make_folder() {
  fs::create_directory(folder_);
  storage::Ownership::of_library(folder_.parent_path()).apply(folder_);
}

void Upload::append(std::string_view bytes) {
  if (!file_) {
    make_folder();
    file_.emplace(folder_ / "upload", O_WRONLY | O_CREAT | O_EXCL);
  }
  file_->write(bytes_, bytes);
  bytes_ += bytes.size();
}

void Upload::store(LibraryClient& client, bool replaces) {
  const std::shared_ptr<void> at_end(nullptr, [this](void* /*none*/) { remove_files(); });
  store_file(file_.value().path(), client, replaces);
}

void Upload::store_file(const fs::path& video, LibraryClient& client, bool replaces) {
  ChildProcess child({"/proc/self/exe", kConversionCommand, fs::absolute(video)},
                     {.variables = ChildProcess::bare_variables()});
  const std::shared_ptr<void> watching = watch(child);
  NewClip clip = receive_clip(child).value();
  clip.name = status().name;
  clip.replaces = replaces;
  clip.base.reset();
  client.add(clip);
}

void Upload::edit(LibraryClient& client, const boost::json::value& request) {
  const storage::Manifest manifest = client.manifest(status().name);
  make_folder();
  ChildProcess child({"/proc/self/exe", kEditCommand, fs::absolute(folder_)},
                     {ChildProcess::Input::kLines, ChildProcess::bare_variables()});
  const std::shared_ptr<void> watching = watch(child);
  child.write_line(boost::json::serialize(boost::json::object{
      {"clip", to_base64(storage::encode_record({.clip = manifest}))}, {"edit", request}}));
  std::optional<NewClip> clip = receive_clip(child, [&](const BlobRange& range) {
    const auto size = static_cast<double>(manifest.blobs.front().bytes);
    client.read(manifest.id, range, [&, done = 0.0](std::string_view bytes) mutable {
      set_progress("fetching", std::min(1.0, (done += static_cast<double>(bytes.size())) / size));
      child.write(bytes);
    });
  });
  const std::string name =
      request.as_object().contains("name") ? text_at(request, "name") : std::string();
  if (!clip) return name.empty() ? void() : client.rename(manifest.name, name);
  clip->name = name;
  clip->base = {manifest.id, versions_of(manifest).text};
  client.add(*clip);
}

std::shared_ptr<void> Upload::watch(ChildProcess& child) {
  set_child(&child);
  return {nullptr, [this](void* /*none*/) {
            const std::scoped_lock lock(mutex_);
            child_ = nullptr;
          }};
}

std::optional<NewClip> Upload::receive_clip(ChildProcess& child,
                                            const std::function<void(const BlobRange&)>& send) {
  while (const auto line = child.read_line()) {
    const boost::json::value message = boost::json::parse(*line);
    if (const auto* const stage = message.as_object().if_contains("stage")) {
      set_progress(std::string(stage->as_string()), message.at("done").to_number<double>());
      continue;
    }
    if (const auto* const range = message.as_object().if_contains("wants")) {
      send(to_blob_range(*range));
      continue;
    }
    if (const auto* const error = message.as_object().if_contains("error")) {
      const auto kind = static_cast<ErrorKind>(message.at("kind").to_number<std::uint8_t>());
      const bool is_not_the_files = kind == ErrorKind::kStorage || kind == ErrorKind::kUsage;
      throw Error(is_not_the_files ? kind : ErrorKind::kInput, to_clip_name(error->as_string()));
    }
    for (const boost::json::value& note : message.at("notes").as_array())
      notes_.emplace_back(note.as_string());
    if (!message.as_object().contains("blobs")) return std::nullopt;
    const auto read = std::make_shared<double>();
    double total = 1;
    for (const boost::json::value& blob : message.at("blobs").as_array())
      total += blob.at("bytes").to_number<double>();
    NewClip clip = to_new_clip(message, [this, &child, read, total](std::span<std::byte> bytes) {
      if (!child.read(bytes)) throw InputError("its conversion was cut short");
      set_progress("striping", (*read += static_cast<double>(bytes.size())) / total);
    });
    // Details that do not parse would spoil every listing.
    clip.details = without_lasting(clip.details);
    if (is_playlist(clip.details)) throw InputError("its conversion has gone wrong");
    (void)describe_video({clip.name, clip.details});
    return clip;
  }
  set_child(nullptr);
  throw InputError("its conversion crashed, or ran out of memory");
}

Upload::Status Upload::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

void Upload::set_progress(std::string stage, double done) {
  const std::scoped_lock lock(mutex_);
  if (is_cancelled_) throw InputError("it was cancelled");
  status_ = {std::move(status_.name), std::move(stage), done};
}

void Upload::set_child(ChildProcess* child) {
  const std::scoped_lock lock(mutex_);
  if (is_cancelled_) throw InputError("it was cancelled");
  child_ = child;
  status_ = {std::move(status_.name), "reading"};
}

bool Upload::is_overdue(std::chrono::steady_clock::time_point deadline) const {
  const Status now = status();
  return std::chrono::steady_clock::now() >=
         (now.stage == "waiting" ? deadline : std::min(deadline, now.since + kMaxSandboxStall));
}

void Upload::cancel() {
  const std::scoped_lock lock(mutex_);
  is_cancelled_ = true;
  if (child_ != nullptr) child_->kill();
}

}  // namespace stripecast::server
