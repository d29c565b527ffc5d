#pragma once

#include <map>

#include "server/backup/export_record.hpp"
#include "server/clips/playlist.hpp"
#include "server/clips/view_counts.hpp"
#include "server/control/library_client.hpp"
#include "storage/io/file.hpp"

namespace stripecast::server {

// A folder of exported clips, which is locked for as long as this lives. It replaces and deletes
// only files that a record in it names.
class ExportFolder {
 public:
  enum class Outcome : std::uint8_t { kKept, kExported };
  // Gets how much of a clip is done, as a fraction of one.
  using Progress = std::function<void(double)>;

  // Makes it if need be.
  ExportFolder(const std::filesystem::path& folder, LibraryClient& client);

  Outcome update(const storage::Manifest& clip, const Progress& progress);
  // Once its `members` are here.
  Outcome update_playlist(storage::Manifest playlist, std::span<const PlayedMember> members);
  void update_view_counts(const ViewCounts& counts) const;
  // The names of the clips in it, whether or not the library still has them.
  [[nodiscard]] std::vector<std::string> names() const;
  void remove(const std::string& name);

 private:
  // Passes on the bytes of a blob's file.
  using FileReader = std::function<void(const storage::Blob&, const LibraryClient::Sink&)>;

  void read_records();
  Outcome update(const storage::Manifest& clip, const FileReader& read_file,
                 const Progress& progress);
  // Of the files of the clip's earlier record, and of those under its earlier name.
  void remove_leftovers(ExportRecord record);
  // Where a clip's record goes, such that none of its files is in the way of anything.
  [[nodiscard]] std::filesystem::path place_for(const std::string& name,
                                                std::span<const std::string> endings) const;
  // An unchanged file with that blob in it, if there is one.
  [[nodiscard]] std::optional<std::pair<std::filesystem::path, ExportedBlob>> find_copy(
      const ExportRecord& record, const ExportedBlob& blob) const;

  std::filesystem::path folder_;
  LibraryClient& client_;
  storage::File lock_;
  std::map<std::string, ExportRecord> records_;
  std::map<storage::ClipId, std::string> names_by_id_;
};

}  // namespace stripecast::server
