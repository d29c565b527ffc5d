#include "server/commands/command_line.hpp"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <csignal>

#include "server/commands/archive_flags.hpp"
#include "server/commands/commands.hpp"
#include "server/net/descriptor_limit.hpp"
#include "server/serving/serve_options.hpp"
#include "server/uploads/conversion.hpp"
#include "support/cli_values.hpp"

namespace stripecast::server {
namespace {

constexpr int kFailure = 1;
constexpr int kWrongUsage = 2;
constexpr const char* kCapacityHelp =
    "The most that a node keeps on its disks, copies included (default: what fits)";

// What the command line said. It lives for as long as the callbacks that read it.
struct Arguments {
  std::filesystem::path library;
  InitOptions init;
  AddOptions add;
  ServeOptions serve;
  ExportOptions exporting;
  KeyOptions key;
  LinkOptions link;
  EditOptions edit;
  PlaylistOptions playlist;
  PublishOptions publish;
  bool as_json = false;
  std::vector<std::string> names;
  std::filesystem::path file;
  std::vector<std::filesystem::path> disks;
  std::optional<std::uint32_t> copies;
  std::optional<std::uint64_t> extent_size;
  bool has_failed = false;
};

void define_init(CLI::App& app, InitOptions& options) {
  CLI::App& init = add_command(app, "init", "Make a library", options.library);
  init.add_option("--disk", options.disks,
                  "A folder on a drive of its own; repeat for each (default: four in LIBRARY)")
      ->type_name("DIR")
      ->allow_extra_args(false);
  CLI::Option* const copies =
      add_number_option(init, "--copies", options.copies, 1, 255, "Copies of each block");
  add_parity_option(init, options.parity)->excludes(copies);
  add_size_option(init, "--block-size", options.block_size,
                  "A multiple of 64KiB, up to 16MiB (default 1MiB)");
  add_size_option(init, "--extent-size", options.extent_size,
                  "How much of a clip lies side by side on a disk (default: what suits the disks)");
  add_choice_option(init, "--layout", options.layout, scheduler::kLayoutNames,
                    "Which disks a clip's extents go to (default random)");
  add_number_option(init, "--seed", options.seed, 0, UINT64_MAX, "Makes the placement repeatable");
  CLI::Option* const origin = init.add_option("--origin", options.origin,
                                              "Make a node, whose clips are those of this bucket")
                                  ->type_name("s3://BUCKET/PREFIX");
  add_size_option(init, "--capacity", options.capacity, kCapacityHelp)->needs(origin);
  init.callback([&options] { init_library(options); });
}

void define_add(CLI::App& app, Arguments& arguments) {
  AddOptions& options = arguments.add;
  CLI::App& add = add_command(app, "add", "Add videos, or all those in a folder", options.library);
  add.add_option("FILE", options.sources, "Videos and folders")->required()->type_name("");
  add.add_option("--name", options.name, "The clip's name (default: the file's, less extension)");
  add.add_flag("--replace", options.replace, "Replace a clip of the same name");
  add.add_flag("--skip-existing", options.skip_existing,
               "Pass over files that the library already holds");
  add.add_flag("--salvage", options.salvage, "Keep what can be read of a file that is cut off");
  add.add_flag("--no-convert", options.no_convert, "Refuse a file that would need re-encoding");
  add.add_flag("--keep-original", options.keeps_original,
               "Also store the file itself, bit for bit");
  add.add_flag_function(
      "--compatible,!--no-compatible",
      [&options](std::int64_t count) {
        options.compatibility =
            count > 0 ? media::Compatibility::kAlways : media::Compatibility::kNever;
      },
      "Also encode H.264 and AAC for any browser, or never (default: where many would fail)");
  add_ladder_option(add, "--renditions", options.renditions,
                    "Also encode these sizes, for players that adapt");
  add.add_flag("--join", options.join,
               "The files are encodings of one video; in a folder, those like X_360p and X_720p");
  add.callback([&arguments] { arguments.has_failed = !add_clips(arguments.add); });
}

void define_clip_commands(CLI::App& app, Arguments& arguments) {
  CLI::App& list = add_command(app, "ls", "List the clips", arguments.library);
  list.add_flag("--json", arguments.as_json, "Print JSON");
  list.callback([&arguments] { list_clips(arguments.library, arguments.as_json); });

  CLI::App& remove = add_command(app, "rm", "Remove clips", arguments.library);
  remove.add_option("NAME", arguments.names, "Their names")->required()->type_name("");
  remove.callback([&arguments] { remove_clips(arguments.library, arguments.names); });
}

void define_export(CLI::App& app, Arguments& arguments) {
  ExportOptions& options = arguments.exporting;
  CLI::App& save = add_command(app, "export", "Write a clip to an MP4 file, or all to a folder",
                               options.library);
  CLI::Option* const name = save.add_option("NAME", options.name, "The clip")->type_name("");
  CLI::Option* const file =
      save.add_option("FILE", options.file, "Where to; - for standard output")->type_name("");
  CLI::Option* const all =
      save.add_option("--all", options.folder,
                      "Bring this folder up to date with every clip; add takes it back")
          ->type_name("FOLDER")
          ->excludes(name);
  save.add_flag("--prune", options.prunes,
                "Delete from it the clips that the library no longer has")
      ->needs(all);
  save.add_flag("--original", options.is_original, "The file that add --keep-original stored")
      ->excludes(all);
  save.callback([&arguments, &options, file] {
    require_usage(options.folder || file->count() > 0,
                  "export needs NAME and FILE, or --all FOLDER");
    if (!options.folder) return export_clip(options);
    arguments.has_failed = !export_library(options);
  });
}

void define_publish(CLI::App& app, Arguments& arguments) {
  PublishOptions& options = arguments.publish;
  CLI::App& publish = add_command(
      app, "publish", "Copy the clips to an S3 bucket, and become a node of it", options.library);
  publish.add_option("ORIGIN,--origin", options.origin, "s3://BUCKET/PREFIX")
      ->required()
      ->type_name("");
  add_size_option(publish, "--capacity", options.capacity, kCapacityHelp);
  publish.callback([&arguments] { arguments.has_failed = !publish_library(arguments.publish); });
}

void define_disk(CLI::App& app, Arguments& arguments) {
  CLI::App& disk = *app.add_subcommand("disk", "List, add or remove disks")->require_subcommand(1);
  CLI::App& list = add_command(disk, "ls", "List the disks and their states", arguments.library);
  list.add_flag("--json", arguments.as_json, "Print JSON");
  list.callback([&arguments] { list_disks(arguments.library, arguments.as_json); });

  const auto define = [&](const std::string& name, const std::string& help, auto change) {
    CLI::App& command = add_command(disk, name, help, arguments.library);
    command.add_option("DIR", arguments.file, "The disk's folder")->required()->type_name("");
    command.callback([&arguments, change] {
      arguments.has_failed = !change(arguments.library, arguments.file);
    });
  };
  define("add", "Add a disk and give it its share, or take back one that has moved", add_disk);
  define("remove", "Make a disk's pieces again on the others, and forget it", remove_disk);
}

void define_maintenance(CLI::App& app, Arguments& arguments) {
  CLI::App& scrub =
      add_command(app, "scrub", "Verify every copy, and repair what can be", arguments.library);
  scrub.callback([&arguments] { arguments.has_failed = !scrub_library(arguments.library); });

  CLI::App& copies =
      add_command(app, "copies", "Change how many copies clips have", arguments.library);
  add_number_option(copies, "COPIES", arguments.copies, 1, 255, "How many")
      ->required()
      ->type_name("");
  copies.add_option("NAME", arguments.names, "The clips")->required()->type_name("");
  copies.callback([&arguments] {
    arguments.has_failed = !set_copies(arguments.library, *arguments.copies, arguments.names);
  });

  CLI::App& restripe = add_command(
      app, "restripe", "Lay the clips out in extents, for longer reads", arguments.library);
  add_size_option(restripe, "--extent-size", arguments.extent_size,
                  "A new size for them (default: the library's, or what suits the disks)");
  restripe.callback([&arguments] {
    arguments.has_failed = !restripe_library(arguments.library, arguments.extent_size);
  });

  CLI::App& rebuild = add_command(
      app, "recover", "Rebuild a lost or damaged catalog from the disks", arguments.library);
  rebuild
      .add_option("--disk", arguments.disks,
                  "A disk's folder; repeat for each (default: those in LIBRARY)")
      ->type_name("DIR");
  rebuild.callback(
      [&arguments] { arguments.has_failed = !recover(arguments.library, arguments.disks); });
}

void define_token(CLI::App& app, Arguments& arguments) {
  CLI::App& token =
      add_command(app, "token", "Print the token that changes over HTTP need", arguments.library);
  token.add_flag("--page", arguments.link.is_for_page, "As a link that logs the page in");
  token.callback([&arguments] { print_token(arguments.library, arguments.link.is_for_page); });
}

void define_key(CLI::App& app, Arguments& arguments) {
  KeyOptions& options = arguments.key;
  CLI::App& key =
      *app.add_subcommand("key", "Add, list or revoke keys, which may do less than the token")
           ->require_subcommand(1);
  CLI::App& add = add_command(key, "add", "Make a key, and print its secret", options.library);
  add.add_option("NAME", options.name, "Who or what it is for")->required()->type_name("");
  add.add_option("--can", options.rights, "Some of view,link,upload,edit,monitor")
      ->required()
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("RIGHT,...");
  add.add_option("--under", options.folder, "Only for the clips in this folder")
      ->type_name("PREFIX");
  add.callback([&options] { add_key(options); });

  CLI::App& list = add_command(key, "ls", "List the keys", options.library);
  list.add_flag("--json", arguments.as_json, "Print JSON");
  list.callback([&arguments] { list_keys(arguments.key.library, arguments.as_json); });

  CLI::App& remove = add_command(key, "rm", "Revoke a key", options.library);
  remove.add_option("NAME", options.name, "Its name")->required()->type_name("");
  remove.callback([&options] { remove_key(options); });
}

void define_serve(CLI::App& app, Arguments& arguments) {
  define_serve_flags(
      add_command(app, "serve", "Serve the clips over HTTP and RTSP", arguments.serve.library),
      arguments.serve);
  // The server runs these itself, and an empty group hides them.
  for (const auto& [name, work] :
       {std::pair(kConversionCommand, &convert_upload), {kEditCommand, &apply_edit_in}}) {
    CLI::App& command = *app.add_subcommand(name)->group("");
    command.add_option("FILE", arguments.file)->required();
    command.callback([&arguments, run = work] { run(arguments.file); });
  }
}

}  // namespace

int run_command_line(int argc, const char* const* argv) try {
  // A write that fails should be an error with a message, not the end of the process.
  std::signal(SIGXFSZ, SIG_IGN);
  raise_descriptor_limit();
  spdlog::set_default_logger(spdlog::stderr_logger_mt("stripecast"));
  spdlog::set_pattern("stripecast: %v");

  CLI::App app("A video-on-demand server that stripes clips over disks at random.", "stripecast");
  app.set_version_flag("--version", "stripecast " STRIPECAST_VERSION);
  Arguments arguments;
  define_init(app, arguments.init);
  define_add(app, arguments);
  define_clip_commands(app, arguments);
  define_edit(app, arguments.edit);
  define_playlist(app, arguments.playlist, arguments.as_json);
  define_export(app, arguments);
  define_serve(app, arguments);
  define_token(app, arguments);
  define_link(app, arguments.link);
  define_key(app, arguments);
  define_disk(app, arguments);
  define_maintenance(app, arguments);
  define_publish(app, arguments);
  if (const auto status = parse_command_line(app, argc, argv)) return *status;
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  return arguments.has_failed ? kFailure : 0;
} catch (const UsageError& error) {
  spdlog::error("{}", error.what());
  return kWrongUsage;
} catch (const std::bad_alloc&) {
  spdlog::error("there is not enough memory");
  return kFailure;
} catch (const std::exception& error) {
  spdlog::error("{}{}", error.what(),
                errno_of(error) == EMFILE ? "; raise the limit that `ulimit -Hn` shows" : "");
  return kFailure;
}

}  // namespace stripecast::server
