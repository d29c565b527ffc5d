#include "server/uploads/conversion.hpp"

#include <boost/json.hpp>
#include <boost/json/serialize.hpp>
#include <cstdio>
#include <iostream>
#include <system_error>

#include "server/clips/clip_name.hpp"
#include "server/clips/source_files.hpp"
#include "server/control/reports.hpp"
#include "server/editing/edited_clip.hpp"
#include "storage/format/journal.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/sandbox.hpp"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

namespace stripecast::server {
namespace {

void put(const void* bytes, std::size_t size) {
  if (std::fwrite(bytes, 1, size, stdout) != size || std::fflush(stdout) != 0)
    throw std::runtime_error("the server has gone");
}

void say(const boost::json::object& message) {
  const std::string line = boost::json::serialize(message) + "\n";
  put(line.data(), line.size());
}

media::IngestOptions options_in(const std::filesystem::path& folder) {
  return {.scratch_folder = folder,
          .progress = [last = std::pair<std::string, int>()](std::string_view stage,
                                                             double done) mutable {
            const auto thousandths = static_cast<int>(done * 1000);
            // The server follows that stage itself, and reads nothing while it sends.
            if (stage == "fetching" || (last.second == thousandths && last.first == stage)) return;
            last = {std::string(stage), thousandths};
            say({{"stage", stage}, {"done", done}});
          }};
}

void hand_over(const std::optional<NewClip>& clip, std::span<const std::string> notes) {
  boost::json::object description = clip ? describe(*clip) : boost::json::object();
  boost::json::array& lines = description["notes"].emplace_array();
  for (const std::string& note : notes) lines.emplace_back(to_clip_name(note));
  say(description);
  if (!clip) return;
  for (const NewBlob& blob : clip->blobs)
    stream_blob(blob, [](std::string_view bytes) { put(bytes.data(), bytes.size()); });
}

// Tells the server of a failure.
void run_in_sandbox(const std::filesystem::path& folder, const std::function<void()>& work) try {
  enter_sandbox(folder);
  work();
} catch (const std::runtime_error& error) {
  say({{"error", to_clip_name(error.what())}, {"kind", static_cast<int>(kind_of(error))}});
  throw;
}

void ask_for_bytes(const storage::Manifest& clip, const BlobRange& range,
                   const StoredClip::Sink& sink) {
  say({{"wants", describe(range)}});
  const std::uint64_t end = std::min(range.end, clip.find_blob(range.blob)->bytes);
  stream_blob({.bytes = end - std::min(range.begin, end),
               .read_next =
                   [](std::span<std::byte> bytes) {
                     if (!std::cin.read(reinterpret_cast<char*>(bytes.data()), std::ssize(bytes)))
                       throw std::runtime_error("the server has gone");
                   }},
              sink);
}

}  // namespace

void enter_sandbox(const std::filesystem::path& folder) {
  const Sandbox sandbox;
  sandbox.allow("/proc/self", Sandbox::Access::kRead);
  sandbox.allow(folder, Sandbox::Access::kUseFolder);
// Sanitizers map terabytes for their own books.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  Sandbox::limit_memory();
#endif
#ifdef __SANITIZE_ADDRESS__
  __lsan_do_leak_check();  // Now and not at exit, since it needs ptrace.
#endif
  if (const int error = sandbox.enter(); error != 0)
    throw std::system_error(error, std::generic_category(), "cannot confine the upload");
}

void convert_upload(const std::filesystem::path& file) {
  run_in_sandbox(file.parent_path(), [&file] {
    media::IngestOptions options = options_in(file.parent_path());
    options.sidecars = media::SidecarFinder().of(file);
    options.compatibility = media::Compatibility::kAlways;
    const media::IngestedClip ingested = media::ingest(file, options);
    hand_over(to_stored_form(ingested, "", fingerprints(file, options.sidecars)), ingested.notes);
  });
}

void apply_edit_in(const std::filesystem::path& folder) {
  run_in_sandbox(folder, [&folder] {
    std::string line;
    std::getline(std::cin, line);
    const boost::json::value request = boost::json::parse(line);
    const std::string record = from_base64(text_at(request, "clip")).value();
    std::string_view rest = record;
    const storage::Manifest clip = storage::decode_record(rest, {}).value().clip.value();
    const EditedClip edited({clip, std::bind_front(ask_for_bytes, clip)},
                            parse_edit(request.at("edit")), options_in(folder));
    hand_over(edited.stored_form(), edited.notes());
  });
}

}  // namespace stripecast::server
