#include "server/uploads/conversion.hpp"

#include <boost/json/serialize.hpp>
#include <cstdio>

#include "server/clips/clip_name.hpp"
#include "server/clips/source_files.hpp"
#include "server/control/reports.hpp"
#include "server/uploads/sandbox.hpp"
#include "support/error.hpp"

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

// Tells the server of its progress, and of a failure.
media::IngestedClip ingest_in_sandbox(const std::filesystem::path& file) try {
  enter_sandbox(file.parent_path());
  std::pair<std::string, int> last;
  const auto report = [&last](std::string_view stage, double done) {
    const auto thousandths = static_cast<int>(done * 1000);
    if (last.second == thousandths && last.first == stage) return;
    last = {std::string(stage), thousandths};
    say({{"stage", stage}, {"done", done}});
  };
  return media::ingest(
      file, {.scratch_folder = file.parent_path(), .wants_compatible = true, .progress = report});
} catch (const std::runtime_error& error) {
  say({{"error", to_clip_name(error.what())},
       {"is_storage_error", kind_of(error) == ErrorKind::kStorage}});
  throw;
}

}  // namespace

void convert_upload(const std::filesystem::path& file) {
  const media::IngestedClip ingested = ingest_in_sandbox(file);
  const NewClip clip = to_stored_form(ingested, "", fingerprint(file));
  boost::json::object description = describe(clip);
  description["notes"] = boost::json::array(ingested.notes.begin(), ingested.notes.end());
  say(description);
  for (const NewBlob& blob : clip.blobs)
    stream_blob(blob, [](std::string_view bytes) { put(bytes.data(), bytes.size()); });
}

}  // namespace stripecast::server
