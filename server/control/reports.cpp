#include "server/control/reports.hpp"

#include <cmath>

#include "server/clips/clip_name.hpp"
#include "support/bytes.hpp"
#include "support/encoding.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

std::uint64_t number_at(const json::value& value, std::string_view key) {
  return value.at(key).to_number<std::uint64_t>();
}

std::set<std::string> names(const json::value& list) {
  std::set<std::string> result;
  for (const json::value& name : list.as_array()) result.emplace(name.as_string());
  return result;
}

}  // namespace

std::string text_at(const json::value& value, std::string_view key) {
  return std::string(value.at(key).as_string());
}

json::array describe_disks(std::span<const storage::DiskStats> disks) {
  json::array result;
  for (const storage::DiskStats& disk : disks) {
    result.push_back(
        {{"id", index_of(disk.id)},
         {"path", to_clip_name(disk.path.native())},
         {"state", name_of(disk.state)},
         {"bytes_stored", disk.bytes_stored},
         {"bytes_free", disk.bytes_free ? json::value(*disk.bytes_free) : json::value()},
         {"bytes_read", disk.bytes_read},
         {"bytes_written", disk.bytes_written},
         {"errors", disk.errors},
         {"busy_seconds", std::round(disk.busy_seconds * 1000) / 1000},
         {"seek_ms", std::round(disk.seek_seconds * 1e6) / 1000},
         {"bytes_per_second", std::llround(disk.bytes_per_second)}});
  }
  return result;
}

json::object describe(const storage::Progress& progress) {
  return {{"task", progress.task},
          {"done", progress.done},
          {"total", progress.total},
          {"seconds_left",
           progress.time_left ? json::value(progress.time_left->count()) : json::value()}};
}

storage::Progress to_progress(const json::value& value) {
  return {text_at(value, "task"), number_at(value, "done"), number_at(value, "total")};
}

json::object describe(const storage::RepairReport& report) {
  return {{"pieces_checked", report.pieces_checked},
          {"pieces_bad", report.pieces_bad},
          {"pieces_written", report.pieces_written},
          {"bytes_written", report.bytes_written},
          {"unreadable", json::array(report.unreadable.begin(), report.unreadable.end())},
          {"endangered", json::array(report.endangered.begin(), report.endangered.end())},
          {"cause", to_clip_name(report.cause)},
          {"extents_left", report.extents_left}};
}

storage::RepairReport to_repair_report(const json::value& value) {
  return {number_at(value, "pieces_checked"),
          number_at(value, "pieces_bad"),
          number_at(value, "pieces_written"),
          number_at(value, "bytes_written"),
          names(value.at("unreadable")),
          names(value.at("endangered")),
          text_at(value, "cause"),
          number_at(value, "extents_left")};
}

json::object describe(const BlobRange& range) {
  return {
      {"blob", static_cast<std::int64_t>(range.blob)}, {"begin", range.begin}, {"end", range.end}};
}

BlobRange to_blob_range(const json::value& value) {
  return {storage::BlobId{value.at("blob").to_number<std::int64_t>()}, number_at(value, "begin"),
          number_at(value, "end")};
}

json::object describe(const NewClip& clip) {
  json::array blobs;
  for (const NewBlob& blob : clip.blobs) {
    json::object entry{
        {"role", blob.role}, {"annotation", to_base64(blob.annotation)}, {"bytes", blob.bytes}};
    if (blob.kept) entry["kept"] = static_cast<std::int64_t>(*blob.kept);
    blobs.push_back(std::move(entry));
  }
  json::object description{{"name", clip.name},
                           {"replaces", clip.replaces},
                           {"details", clip.details},
                           {"blobs", std::move(blobs)}};
  if (clip.base)
    description["base"] = {{"clip", static_cast<std::int64_t>(clip.base->clip)},
                           {"version", clip.base->version}};
  return description;
}

void stream_blob(const NewBlob& blob, const std::function<void(std::string_view)>& sink) {
  constexpr std::size_t kStepBytes = 1 << 20;
  std::vector<std::byte> buffer(kStepBytes);
  for (std::uint64_t left = blob.bytes; left > 0;) {
    const std::span step = std::span(buffer).first(std::min<std::uint64_t>(left, buffer.size()));
    blob.read_next(step);
    sink(as_text(step));
    left -= step.size();
  }
}

NewClip to_new_clip(const json::value& value,
                    const std::function<void(std::span<std::byte>)>& read_next) {
  NewClip clip{text_at(value, "name"), value.at("replaces").as_bool(), text_at(value, "details")};
  for (const json::value& blob : value.at("blobs").as_array()) {
    clip.blobs.push_back({text_at(blob, "role"), from_base64(text_at(blob, "annotation")).value(),
                          number_at(blob, "bytes"), read_next});
    if (const json::value* const kept = blob.as_object().if_contains("kept"))
      clip.blobs.back().kept = storage::BlobId{kept->to_number<std::int64_t>()};
  }
  if (const json::value* const base = value.as_object().if_contains("base"))
    clip.base = {storage::ClipId{base->at("clip").to_number<std::int64_t>()},
                 text_at(*base, "version")};
  return clip;
}

}  // namespace stripecast::server
