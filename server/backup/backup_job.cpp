#include "server/backup/backup_job.hpp"

#include <spdlog/spdlog.h>

#include <ctime>

#include "server/backup/library_export.hpp"
#include "server/clips/clip_name.hpp"
#include "storage/io/waiting.hpp"

namespace stripecast::server {

BackupJob::BackupJob(std::filesystem::path library, LibraryClient& client,
                     std::filesystem::path folder)
    : library_(std::move(library)), client_(client), folder_(std::move(folder)) {
  reset("idle");
}

bool BackupJob::begin(bool prunes) {
  const std::scoped_lock lock(mutex_);
  if (status_.at("state") == "running") return false;
  reset("running");
  thread_ = std::jthread([this, prunes](const std::stop_token& stop) { run(prunes, stop); });
  return true;
}

boost::json::object BackupJob::describe() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

void BackupJob::run(bool prunes, const std::stop_token& stop) {
  const ExportObserver observer{[&](const std::string& name, double done) {
                                  storage::throw_if_stopped(stop);
                                  const std::scoped_lock lock(mutex_);
                                  status_["clip"] = name;
                                  status_["progress"] = done;
                                },
                                [&](const std::string& /*name*/, std::string_view outcome) {
                                  storage::throw_if_stopped(stop);
                                  const std::scoped_lock lock(mutex_);
                                  ++status_.at(outcome).as_int64();
                                }};
  boost::json::value error;
  try {
    if (!export_all(library_, client_, folder_, prunes, observer))
      error = "some clips could not be exported; the server's log says why";
  } catch (const std::exception& failure) {
    spdlog::error("cannot export: {}", failure.what());
    error = to_clip_name(failure.what());
  }
  const std::scoped_lock lock(mutex_);
  status_["state"] = error.is_null() ? "done" : "failed";
  status_["error"] = error;
  status_["clip"] = nullptr;
  status_["ended_at"] = std::time(nullptr);
}

void BackupJob::reset(std::string_view state) {
  status_ = {{"folder", has_folder() ? boost::json::value(to_clip_name(folder_.native()))
                                     : boost::json::value()},
             {"state", state},
             {"clip", nullptr},
             {"progress", 0},
             {"exported", 0},
             {"kept", 0},
             {"pruned", 0},
             {"failed", 0},
             {"error", nullptr},
             {"ended_at", nullptr}};
}

}  // namespace stripecast::server
