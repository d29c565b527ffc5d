#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "server/clips/clip_name.hpp"
#include "server/commands/commands.hpp"
#include "server/editing/edited_clip.hpp"
#include "support/error.hpp"
#include "support/progress_bar.hpp"
#include "support/quantity.hpp"
#include "support/text_file.hpp"

namespace stripecast::server {
namespace {

std::string read_given_file(const std::filesystem::path& file) try {
  std::string bytes = media::read_sidecar(file);
  if (bytes.empty()) throw InputError("it is empty");
  return bytes;
} catch (const InputError& error) {
  throw InputError(
      fmt::format("{} cannot be taken: {}", to_clip_name(file.native()), error.what()));
}

ClipEdit with_its_files(const EditOptions& options) {
  constexpr std::size_t kMaxChaptersFile = 1 << 20;
  ClipEdit edit = options.edit;
  if (options.chapters)
    edit.chapters = parse_chapters(read_text_file(*options.chapters, kMaxChaptersFile));
  if (!options.chapter_lines.empty())
    edit.chapters = parse_chapters(fmt::format("{}", fmt::join(options.chapter_lines, "\n")));
  if (std::error_code ignored; options.poster && !std::filesystem::exists(*options.poster, ignored))
    edit.poster_time = parse_clock_time(*options.poster);
  if (options.poster && !edit.poster_time) edit.poster = read_given_file(*options.poster);
  for (const std::filesystem::path& file : options.subtitles)
    edit.subtitles.push_back({name_subtitles(file, options.language), read_given_file(file)});
  return edit;
}

}  // namespace

bool store_edit(const std::filesystem::path& library, LibraryClient& client,
                const storage::Manifest& clip, const ClipEdit& edit) {
  ProgressBar bar;
  const EditedClip edited(
      {clip, std::bind_front(&LibraryClient::read, &client, clip.id)}, edit,
      {.scratch_folder = library,
       .progress = [&](std::string_view stage, double done) { bar.show(stage, clip.name, done); }});
  const std::optional<NewClip> changed = edited.stored_form();
  if (changed) client.add(*changed);
  bar.clear();
  for (const std::string& note : edited.notes())
    spdlog::info("{}: {}", clip.name, to_clip_name(note));
  return changed.has_value();
}

void edit_clip(const EditOptions& options) {
  const ClipEdit edit = with_its_files(options);
  require_usage(edit.name || edit.changes_contents(), "edit needs something to change; see --help");
  const std::unique_ptr<LibraryClient> client = connect_to_library(options.library);
  const storage::Manifest clip = client->manifest(options.name);
  const bool is_edited =
      edit.changes_contents() && store_edit(options.library, *client, clip, edit);
  if (!is_edited && edit.name) client->rename(clip.name, *edit.name);
  fmt::print("{} {}\n", is_edited || edit.name ? "edited" : "kept", edit.name.value_or(clip.name));
}

}  // namespace stripecast::server
