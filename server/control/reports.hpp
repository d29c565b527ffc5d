// Values as JSON: for the API, and between processes.
#pragma once

#include <boost/json/value.hpp>

#include "server/clips/stored_form.hpp"
#include "storage/engine/engine_stats.hpp"
#include "storage/maintenance/repair_report.hpp"

namespace stripecast::server {

[[nodiscard]] std::string text_at(const boost::json::value& value, std::string_view key);

[[nodiscard]] boost::json::array describe_disks(std::span<const storage::DiskStats> disks);

[[nodiscard]] boost::json::object describe(const storage::Progress& progress);
[[nodiscard]] storage::Progress to_progress(const boost::json::value& value);

[[nodiscard]] boost::json::object describe(const storage::RepairReport& report);
[[nodiscard]] storage::RepairReport to_repair_report(const boost::json::value& value);

[[nodiscard]] boost::json::object describe(const BlobRange& range);
[[nodiscard]] BlobRange to_blob_range(const boost::json::value& value);

// All but the blobs' bytes, which follow it in order: stream_blob() gives them, and `read_next`
// takes them.
[[nodiscard]] boost::json::object describe(const NewClip& clip);
void stream_blob(const NewBlob& blob, const std::function<void(std::string_view)>& sink);
[[nodiscard]] NewClip to_new_clip(const boost::json::value& value,
                                  const std::function<void(std::span<std::byte>)>& read_next);

}  // namespace stripecast::server
