#include <fmt/format.h>

#include "server/backup/library_export.hpp"
#include "server/backup/output_file.hpp"
#include "server/commands/commands.hpp"
#include "support/progress_bar.hpp"

namespace stripecast::server {

void export_clip(const ExportOptions& options) {
  const auto client = connect_to_library(options.library, LibraryUse::kReadDisks);
  const storage::Manifest clip = client->manifest(options.name);
  const storage::Blob* const blob =
      clip.find_blob(options.is_original ? kOriginalRole : mp4_role(0));
  if (blob == nullptr)
    throw std::runtime_error(
        is_playlist(clip.details)
            ? fmt::format("\"{}\" is a playlist, which only --all exports", clip.name)
            : fmt::format("\"{}\" was added without --keep-original", clip.name));
  const Mp4File file(clip, *blob);
  OutputFile output = OutputFile::for_argument(options.file);
  ProgressBar bar;
  std::uint64_t done = 0;
  client->read_file(clip.id, file, [&](std::string_view bytes) {
    output.write(bytes);
    done += bytes.size();
    bar.show("exporting", clip.name, static_cast<double>(done) / static_cast<double>(file.bytes()));
  });
  output.finish();
}

bool export_library(const ExportOptions& options) {
  ProgressBar bar;
  return export_all(
      options.library, *connect_to_library(options.library, LibraryUse::kReadDisks),
      options.folder.value(), options.prunes,
      {[&bar](const std::string& name, double done) { bar.show("exporting", name, done); },
       [&bar](const std::string& name, std::string_view outcome) {
         bar.clear();
         if (outcome != "failed") fmt::print("{} {}\n", outcome, name);
         std::fflush(stdout);
       }});
}

}  // namespace stripecast::server
