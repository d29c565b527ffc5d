#include "server/uploads/upload.hpp"

#include <fcntl.h>

#include <boost/json/parse.hpp>

#include "server/clips/clip_name.hpp"
#include "server/control/reports.hpp"
#include "server/uploads/conversion.hpp"
#include "storage/io/ownership.hpp"

namespace stripecast::server {

namespace fs = std::filesystem;

Upload::Upload(fs::path folder, std::string name)
    : folder_(std::move(folder)), status_{std::move(name), "receiving"} {}

void Upload::remove_files() {
  file_.reset();
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

void Upload::append(std::string_view bytes) {
  if (!file_) {
    fs::create_directory(folder_);
    storage::Ownership::of_library(folder_.parent_path()).apply(folder_);
    file_.emplace(folder_ / "upload", O_WRONLY | O_CREAT | O_EXCL);
  }
  file_->write(bytes_, bytes);
  bytes_ += bytes.size();
}

void Upload::store(LibraryClient& client, bool replaces) {
  const std::shared_ptr<void> at_end(nullptr, [this](void* /*none*/) { remove_files(); });
  ChildProcess child({"/proc/self/exe", kConversionCommand, fs::absolute(file_.value().path())},
                     ChildProcess::Environment::kBare);
  set_child(&child);
  const std::shared_ptr<void> forget_child(nullptr, [this](void* /*none*/) {
    const std::scoped_lock lock(mutex_);
    child_ = nullptr;
  });
  NewClip clip = receive_clip(child);
  clip.name = status().name;
  clip.replaces = replaces;
  client.add(clip);
}

NewClip Upload::receive_clip(ChildProcess& child) {
  while (const auto line = child.read_line()) {
    const boost::json::value message = boost::json::parse(*line);
    if (const auto* const stage = message.as_object().if_contains("stage")) {
      set_progress(std::string(stage->as_string()), message.at("done").to_number<double>());
      continue;
    }
    if (const auto* const error = message.as_object().if_contains("error")) {
      throw Error(
          message.at("is_storage_error").as_bool() ? ErrorKind::kStorage : ErrorKind::kInput,
          to_clip_name(error->as_string()));
    }
    for (const boost::json::value& note : message.at("notes").as_array())
      notes_.emplace_back(note.as_string());
    const auto read = std::make_shared<double>();
    double total = 1;
    for (const boost::json::value& blob : message.at("blobs").as_array())
      total += blob.at("bytes").to_number<double>();
    NewClip clip = to_new_clip(message, [this, &child, read, total](std::span<std::byte> bytes) {
      if (!child.read(bytes)) throw InputError("its conversion was cut short");
      set_progress("striping", (*read += static_cast<double>(bytes.size())) / total);
    });
    (void)describe_clip(
        {clip.name, clip.details});  // Details that do not parse would spoil every listing.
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

void Upload::cancel() {
  const std::scoped_lock lock(mutex_);
  is_cancelled_ = true;
  if (child_ != nullptr) child_->kill();
}

}  // namespace stripecast::server
