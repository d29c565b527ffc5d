#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <thread>

#include "server/uploads/resumable_upload.hpp"
#include "server/uploads/upload.hpp"

namespace stripecast::server {

// Keeps the uploads that can be resumed, and stores each once it is whole, one after the other and
// whether or not anybody waits for it. Safe on any thread.
class UploadQueue {
 public:
  // Null if too many are under way.
  using BeginUpload = std::function<std::shared_ptr<Upload>(std::string name)>;

  // Takes up those that an earlier server has left.
  UploadQueue(std::filesystem::path library, LibraryClient& client,
              std::chrono::steady_clock::duration time_limit, BeginUpload begin_upload);

  // Returns its id, or nothing if there are too many. It blocks.
  [[nodiscard]] std::optional<std::string> create(ResumableUpload::Terms terms);
  // Null if there is none.
  [[nodiscard]] std::shared_ptr<ResumableUpload> find(std::string_view id);
  // Empty unless it is being stored.
  [[nodiscard]] std::optional<Upload::Status> status_of(std::string_view id);
  // Ends any work on it. A clip that has come of it already stays, unless that is to be `undone`.
  // It blocks.
  void remove(std::string_view id, bool is_undone = false);
  void note_whole() { has_work_.notify_all(); }
  // What is being stored is left for the next server.
  void stop() { thread_ = {}; }

 private:
  struct Entry {
    std::string id;
    std::shared_ptr<ResumableUpload> upload;
    std::shared_ptr<Upload> storing;
  };

  void work(const std::stop_token& stop);
  [[nodiscard]] std::optional<Entry> take_next(const std::stop_token& stop);
  void store(const Entry& entry, const std::stop_token& stop);
  void undo(const ResumableUpload& upload);
  void remove_expired();
  [[nodiscard]] std::string free_name(const std::string& wanted);

  std::filesystem::path library_;
  LibraryClient& client_;
  std::chrono::steady_clock::duration time_limit_;
  BeginUpload begin_upload_;
  std::mutex mutex_;
  std::condition_variable_any has_work_;
  std::list<Entry> entries_;  // The oldest first.
  std::jthread thread_;
};

}  // namespace stripecast::server
