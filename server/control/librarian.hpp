#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "server/clips/stored_form.hpp"
#include "storage/library/library_lock.hpp"

namespace stripecast::storage {
class Library;
}

namespace stripecast::server {

// Does a command's work on the disks: this process if it owns them, or else the running server.
class Librarian {
 public:
  // Gets the next bytes of a clip, and the size of the whole.
  using Sink = std::function<void(std::string_view bytes, std::uint64_t total)>;

  virtual ~Librarian() = default;

  virtual void add(const NewClip& clip) = 0;
  virtual void remove(std::span<const std::string> names) = 0;
  virtual void export_clip(const std::string& name, const Sink& sink) = 0;
};

[[nodiscard]] std::unique_ptr<Librarian> make_local_librarian(
    std::shared_ptr<storage::Library> library);
[[nodiscard]] std::unique_ptr<Librarian> make_remote_librarian(std::filesystem::path library);

// Takes the library's lock, waiting while another command has it. Empty if a server has it.
[[nodiscard]] std::optional<storage::LibraryLock> lock_unless_served(
    const std::filesystem::path& library);
[[nodiscard]] std::unique_ptr<Librarian> find_librarian(const std::filesystem::path& library);

}  // namespace stripecast::server
