#include "server/control/reports.hpp"

#include <cmath>

#include "server/clips/clip_name.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

std::uint64_t number(const json::value& value, std::string_view key) {
  return value.at(key).to_number<std::uint64_t>();
}

std::set<std::string> names(const json::value& list) {
  std::set<std::string> result;
  for (const json::value& name : list.as_array()) result.emplace(name.as_string());
  return result;
}

}  // namespace

json::array describe_disks(std::span<const storage::DiskStats> disks) {
  json::array result;
  for (const storage::DiskStats& disk : disks) {
    result.push_back({{"id", index_of(disk.id)},
                      {"path", to_clip_name(disk.path.native())},
                      {"state", name_of(disk.state)},
                      {"bytes_stored", disk.bytes_stored},
                      {"bytes_read", disk.bytes_read},
                      {"bytes_written", disk.bytes_written},
                      {"errors", disk.errors},
                      {"seek_ms", std::round(disk.seek_seconds * 1e6) / 1000},
                      {"bytes_per_second", std::llround(disk.bytes_per_second)}});
  }
  return result;
}

json::object describe(const storage::Progress& progress) {
  return {{"task", progress.task}, {"done", progress.done}, {"total", progress.total}};
}

storage::Progress to_progress(const json::value& value) {
  return {std::string(value.at("task").as_string()), number(value, "done"), number(value, "total")};
}

json::object describe(const storage::Findings& findings) {
  return {{"pieces_checked", findings.pieces_checked},
          {"pieces_bad", findings.pieces_bad},
          {"pieces_written", findings.pieces_written},
          {"bytes_written", findings.bytes_written},
          {"unreadable", json::array(findings.unreadable.begin(), findings.unreadable.end())},
          {"endangered", json::array(findings.endangered.begin(), findings.endangered.end())},
          {"cause", to_clip_name(findings.cause)}};
}

storage::Findings to_findings(const json::value& value) {
  return {number(value, "pieces_checked"),
          number(value, "pieces_bad"),
          number(value, "pieces_written"),
          number(value, "bytes_written"),
          names(value.at("unreadable")),
          names(value.at("endangered")),
          std::string(value.at("cause").as_string())};
}

}  // namespace stripecast::server
