#include "media/convert/ffmpeg.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <cstdlib>
#include <system_error>

#include "support/child_process.hpp"
#include "support/sandbox.hpp"
#include "support/text.hpp"

namespace stripecast::media {

namespace {

constexpr int kInputDescriptor = ChildProcess::kFirstSharedDescriptor;
constexpr int kOutputDescriptor = kInputDescriptor + 1;

// A sandbox cannot reach our nameless files by their paths.
std::string path_of_descriptor(int number) { return fmt::format("/proc/self/fd/{}", number); }

Descriptor share_file(const std::filesystem::path& path, Sandbox::Access access,
                      const Sandbox& sandbox) {
  Descriptor file(::open(path.c_str(), O_PATH | O_CLOEXEC));
  if (!file)
    throw std::system_error(errno, std::generic_category(), "cannot open " + path.string());
  sandbox.allow(path_of_descriptor(file.get()), access);
  return file;
}

// It may be installed in a place of its own, with its libraries beside it. Returns the variables
// that it needs for that.
std::vector<std::string> allow_installation(const Sandbox& sandbox) {
  const auto allow_folder = [&sandbox](const std::filesystem::path& folder) {
    if (std::error_code ignored; std::filesystem::is_directory(folder, ignored))
      sandbox.allow(folder, Sandbox::Access::kRun);
  };
  const char* const path = std::getenv("PATH");
  if (path == nullptr) return ChildProcess::bare_variables();
  std::vector<std::string> variables{fmt::format("PATH={}", path)};
  for (const std::filesystem::path folder : split(path, ':')) {
    std::error_code missing;
    const std::filesystem::path program = std::filesystem::canonical(folder / "ffmpeg", missing);
    if (missing) continue;
    sandbox.allow(program, Sandbox::Access::kRunFile);
    allow_folder(program.parent_path().parent_path() / "lib");
    break;
  }
  if (const char* const libraries = std::getenv("LD_LIBRARY_PATH")) {
    std::ranges::for_each(split(libraries, ':'), allow_folder);
    variables.push_back(fmt::format("LD_LIBRARY_PATH={}", libraries));
  }
  return variables;
}

}  // namespace

FfmpegCommand::FfmpegCommand(std::filesystem::path file, std::string_view format,
                             std::string_view options, std::string_view url_prefix)
    : input_(std::move(file)) {
  const std::string_view short_name = split_once(format, ',').first;
  add("ffmpeg -nostdin -v error -y -progress pipe:1 -protocol_whitelist file,subfile");
  add("-format_whitelist").add(short_name).add("-f").add(short_name).add(options).add("-i");
  arguments_.push_back(std::string(url_prefix) + path_of_descriptor(kInputDescriptor));
}

FfmpegCommand& FfmpegCommand::add(std::string_view options) {
  for (const std::string_view word : split(options, ' ')) arguments_.emplace_back(word);
  return *this;
}

void FfmpegCommand::run(const std::filesystem::path& output,
                        const std::function<void(MediaTime)>& progress) {
  arguments_.push_back("file:" + path_of_descriptor(kOutputDescriptor));
  const Sandbox sandbox;
  const Descriptor source = share_file(input_, Sandbox::Access::kRead, sandbox);
  const Descriptor result = share_file(output, Sandbox::Access::kWrite, sandbox);
  ChildProcess ffmpeg(arguments_, {.variables = allow_installation(sandbox),
                                   .sandbox = &sandbox,
                                   .shared_descriptors = {source.get(), result.get()}});
  for (;;) {
    if (!ffmpeg.wait_for_output(kMaxSandboxStall))
      throw InputError(
          fmt::format("ffmpeg made no progress in {} minutes", kMaxSandboxStall.count()));
    const std::optional<std::string> line = ffmpeg.read_line();
    if (!line) break;
    const auto [key, value] = split_once(*line, '=');
    if (progress && key == "out_time_us")
      progress(MediaTime(parse_number<std::int64_t>(value).value_or(0)));
  }
  ffmpeg.wait();
}

}  // namespace stripecast::media
