#include "server/commands/archive_flags.hpp"

#include "support/error.hpp"

namespace stripecast::server {
namespace {

constexpr const char* kExcerptForm =
    "a start and an end such as 0:12-1:30.5, of which one may be missing";

}  // namespace

CLI::App& add_command(CLI::App& app, const std::string& name, const std::string& help,
                      std::filesystem::path& library) {
  CLI::App& command = *app.add_subcommand(name, help);
  command.add_option("LIBRARY", library, "The library's folder")->required()->type_name("");
  return command;
}

void add_ladder_option(CLI::App& command, const std::string& flag,
                       std::vector<std::uint32_t>& heights, const std::string& help) {
  add_parsed_option(command, flag, heights, parse_ladder, "a list of heights such as 1080,720,360",
                    help)
      ->type_name("1080,720,...");
}

void define_edit(CLI::App& app, EditOptions& options) {
  ClipEdit& change = options.edit;
  CLI::App& edit = add_command(app, "edit", "Change a clip in place", options.library);
  const auto add_text = [&edit](const std::string& flag, std::optional<std::string>& text,
                                const std::string& help) {
    // An empty text is a value too.
    return edit.add_option_function<std::string>(
        flag, [&text](const std::string& value) { text = value; }, help);
  };
  edit.add_option("NAME", options.name, "The clip")->required()->type_name("");
  add_text("--name", change.name, "A new name; the old one goes on leading to it");
  add_text("--title", change.title, "Its title");
  add_text("--description", change.description, "Its description");
  CLI::Option* const file = edit.add_option("--chapters", options.chapters,
                                            "All its chapters, each a line such as 1:30 Lenses")
                                ->type_name("FILE");
  CLI::Option* const lines =
      edit.add_option("--chapter", options.chapter_lines, "Such a line; repeat for each")
          ->type_name("'TIME TITLE'")
          ->allow_extra_args(false)
          ->excludes(file);
  edit.add_flag_callback(
          "--no-chapters", [&change] { change.chapters.emplace(); }, "Remove its chapters")
      ->excludes(file, lines);
  CLI::Option* const poster =
      add_text("--poster", options.poster, "A picture, or the frame at that time")
          ->type_name("FILE|TIME");
  edit.add_flag_callback(
          "--no-poster", [&change] { change.poster.emplace(); }, "Remove its poster")
      ->excludes(poster);
  CLI::Option* const subtitles =
      edit.add_option("--subtitles", options.subtitles,
                      "Add a track, or replace that of its language; repeat for each")
          ->type_name("FILE")
          ->allow_extra_args(false);
  edit.add_option("--language", options.language,
                  "Of those (default: from a name such as x.fr.srt)")
      ->needs(subtitles);
  edit.add_option("--remove-subtitles", change.removed_subtitles,
                  "By language, or by number from 0")
      ->type_name("fr,...")
      ->delimiter(',')
      ->allow_extra_args(false);
  add_ladder_option(edit, "--renditions", change.renditions, "Also encode these sizes");
  add_ladder_option(edit, "--drop-renditions", change.dropped_renditions, "Remove these sizes");
  add_parsed_option(edit, "--trim", change.trim, parse_excerpt, kExcerptForm, "Keep only this part")
      ->type_name("START-END");
  edit.callback([&options] { edit_clip(options); });
}

void define_playlist(CLI::App& app, PlaylistOptions& options, bool& as_json) {
  CLI::App& playlist =
      *app.add_subcommand("playlist", "Set, list or remove playlists, which play clips as one")
           ->require_subcommand(1);
  CLI::App& set =
      add_command(playlist, "set", "Make a playlist, or give one other members", options.library);
  set.add_option("NAME", options.request.name, "The playlist")->required()->type_name("");
  set.add_option("CLIP", options.members, "Its members: each a name, or NAME@START-END for a part")
      ->required()
      ->type_name("");
  for (const auto& [flag, text] :
       {std::pair("title", &options.request.title), {"description", &options.request.description}})
    set.add_option_function<std::string>(
        std::string("--") + flag, [target = text](const std::string& value) { *target = value; },
        std::string("Its ") + flag);
  set.callback([&options] { set_playlist(options); });

  CLI::App& list =
      add_command(playlist, "ls", "List the playlists and their members", options.library);
  list.add_flag("--json", as_json, "Print JSON");
  list.callback([&options, &as_json] { list_playlists(options.library, as_json); });

  CLI::App& remove =
      add_command(playlist, "rm", "Remove a playlist, but not its members", options.library);
  remove.add_option("NAME", options.request.name, "Its name")->required()->type_name("");
  remove.callback([&options] { remove_playlist(options); });
}

void define_link(CLI::App& app, LinkOptions& options) {
  CLI::App& link =
      add_command(app, "link", "Print signed links to a clip, one for each protocol, or revoke one",
                  options.library);
  CLI::Option* const name =
      link.add_option("NAME", options.name, "The clip or playlist")->type_name("");
  CLI::Option* const life =
      add_duration_option(link, "--expires", options.life, "How long they last (default 24h)");
  CLI::Option* const excerpt = add_parsed_option(link, "--excerpt", options.excerpt, parse_excerpt,
                                                 kExcerptForm, "They show only this part")
                                   ->type_name("START-END");
  link.add_option("--http", options.http,
                  "Where viewers reach the server (default: where it listens)")
      ->type_name("ORIGIN");
  link.add_option("--rtsp", options.rtsp, "The same for RTSP")->type_name("ORIGIN");
  CLI::Option* const page =
      link.add_flag("--page", options.is_for_page, "Only the link to a page that plays it");
  CLI::Option* const revoke =
      link.add_option("--revoke", options.revoked,
                      "Revoke this link; with NAME, its id from the log will do")
          ->type_name("URL")
          ->excludes(life, excerpt, page);
  link.add_option("--signing-key", options.signing_key,
                  "Print the secret with which a program signs links as this key")
      ->type_name("KEY")
      ->excludes(name, life, excerpt, page, revoke);
  link.callback([&options, name] {
    if (options.revoked) return revoke_link(options);
    if (options.signing_key) return print_signing_key(options);
    require_usage(name->count() > 0, "link needs NAME, or --revoke URL");
    print_links(options);
  });
}

}  // namespace stripecast::server
