// /api/stats and /api/clips.

#include <array>
#include <cmath>

#include "media/console/json_text.hpp"
#include "media/text/scan.hpp"
#include "server/clips/clip_name.hpp"
#include "server/clips/stored_form.hpp"
#include "server/control/reports.hpp"
#include "server/http/routes/routes.hpp"
#include "server/net/inbox.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

double milliseconds(std::chrono::duration<double, std::milli> time) {
  return std::round(time.count() * 1000) / 1000;
}

json::value describe_bottleneck(const std::optional<storage::BottleneckStats>& bottleneck) {
  if (!bottleneck) return nullptr;
  json::array disks;
  for (const std::filesystem::path& disk : bottleneck->disks)
    disks.emplace_back(to_clip_name(disk.native()));
  return {{"seconds_ago", milliseconds(Clock::now() - bottleneck->when) / 1000},
          {"reads", bottleneck->reads},
          {"disks", std::move(disks)},
          {"clips", json::array(bottleneck->clips.begin(), bottleneck->clips.end())}};
}

json::value describe_server(Stage& stage, const storage::EngineStats& engine) {
  const AudienceStats audience = stage.audience().stats();
  const storage::DispatchStats& dispatch = engine.dispatch;
  const auto rounds = static_cast<double>(std::max<std::uint64_t>(1, dispatch.counters.rounds));
  const scheduler::Admission::Stats admission = stage.engine().gate().stats();
  const auto repair = stage.upkeep().progress();
  return {{"viewers", audience.viewers},
          {"views", audience.views},
          {"failed_views", audience.failed_views},
          {"hiccups", audience.hiccups},
          {"refused", audience.refused},
          {"waiting_views", admission.waiting},
          {"disk_load", std::round(admission.load * 1000) / 1000},
          {"startup_p50_ms", milliseconds(audience.startup_p50)},
          {"startup_p95_ms", milliseconds(audience.startup_p95)},
          {"bytes_sent", audience.bytes_sent},
          {"rtsp_port", stage.rtsp_port()},
          {"policy", name_of(stage.engine().settings().policy)},
          {"rounds", dispatch.counters.rounds},
          {"reads_matched", dispatch.counters.reads_matched},
          {"reads_between_rounds", dispatch.counters.reads_between_rounds},
          {"matching_mean_ms", milliseconds(dispatch.matching_time / rounds)},
          {"matching_max_ms", milliseconds(dispatch.longest_matching_time)},
          {"matching_total_ms", milliseconds(dispatch.matching_time)},
          {"cache_bytes", engine.cache_bytes},
          {"cache_limit_bytes", engine.cache_limit},
          {"bottleneck", describe_bottleneck(dispatch.bottleneck)},
          {"repair", repair ? json::value(describe(*repair)) : json::value()},
          {"disks", describe_disks(dispatch.disks)}};
}

Task<> send_json(Exchange& exchange, const json::value& value) {
  return exchange.send_text("application/json", media::print_json(value));
}

}  // namespace

Task<> serve_stats(Exchange& exchange) {
  Inbox<storage::EngineStats> inbox(exchange.stream().executor());
  exchange.stage().engine().report(inbox.sender());
  const auto engine = co_await inbox.receive(Clock::time_point::max());
  co_await send_json(exchange, describe_server(exchange.stage(), engine.value()));
}

Task<> serve_clip_list(Exchange& exchange) {
  const HttpRequest& request = exchange.request();
  const auto limit = media::parse_number<std::uint32_t>(request.parameter("limit").value_or("0"));
  if (!limit) throw HttpError(HttpStatus::kBadRequest, "limit must be a whole number");
  json::array clips;
  for (const storage::ClipEntry& clip : exchange.stage().library().list(
           request.parameter("after").value_or(""), *limit == 0 ? UINT32_MAX : *limit)) {
    clips.push_back(describe_clip(clip));
  }
  return send_json(exchange, json::object{{"clips", std::move(clips)}});
}

Task<> serve_clip_details(Exchange& exchange, const Clip& clip) {
  storage::Library& library = exchange.stage().library();
  json::object details = describe_clip({clip.name(), clip.manifest->details});
  details["block_size"] = library.settings().block_size;
  json::array& blocks = details["blocks"].emplace_array();
  for (const auto& copies : library.placement(clip.main().mp4)) {
    json::array& disks = blocks.emplace_back(nullptr).emplace_array();
    for (const storage::DiskId disk : copies) disks.push_back(index_of(disk));
  }
  return send_json(exchange, details);
}

}  // namespace stripecast::server
