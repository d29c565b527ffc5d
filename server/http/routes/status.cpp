// What the server says of itself.

#include <cmath>

#include "server/clips/clip_name.hpp"
#include "server/control/reports.hpp"
#include "server/http/routes/routes.hpp"
#include "server/logging/server_log.hpp"
#include "server/uploads/upload_manager.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "support/host_port.hpp"
#include "support/url.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

double milliseconds(std::chrono::duration<double, std::milli> time) {
  return std::round(time.count() * 1000) / 1000;
}

json::value describe_bottleneck(const std::optional<storage::BottleneckStats>& bottleneck,
                                storage::DiskSet& all) {
  if (!bottleneck) return nullptr;
  json::array disks;
  for (const storage::DiskId disk : bottleneck->disks)
    disks.emplace_back(to_clip_name(all[disk].path().native()));
  return {{"seconds_ago", milliseconds(Clock::now() - bottleneck->when) / 1000},
          {"reads", bottleneck->reads},
          {"disks", std::move(disks)},
          {"clips", json::array(bottleneck->clips.begin(), bottleneck->clips.end())}};
}

json::value describe_origin(const storage::CatalogSync* catalog_sync,
                            const storage::FetchStats& fetches) {
  if (catalog_sync == nullptr) return nullptr;
  return {{"url", to_clip_name(catalog_sync->url())},
          {"state", catalog_sync->has_failed() ? "away" : "ok"},
          {"blocks_fetched", fetches.blocks},
          {"bytes_fetched", fetches.bytes},
          {"failed_fetches", fetches.failures}};
}

std::int64_t unix_time(std::chrono::system_clock::time_point time) {
  return std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
}

// Each lost byte is read once and written once, in the time that the viewers leave.
json::value estimate_repair_seconds(std::span<const storage::DiskStats> disks, double load) {
  constexpr double kLeastShare = 0.1;
  double lost_bytes = 0;
  double bytes_per_second = 0;
  for (const storage::DiskStats& disk : disks) {
    const bool is_up =
        disk.state == storage::DiskState::kOk || disk.state == storage::DiskState::kSlow;
    (is_up ? bytes_per_second : lost_bytes) +=
        is_up ? disk.bytes_per_second : static_cast<double>(disk.bytes_stored);
  }
  if (bytes_per_second == 0 || lost_bytes == 0) return nullptr;
  return std::llround(
      std::ceil(2 * lost_bytes / bytes_per_second / std::max(kLeastShare, 1 - load)));
}

json::value describe_recovery(const storage::Safety& safety,
                              const std::optional<storage::Progress>& repair,
                              const json::value& estimate) {
  if (safety.state == storage::Safety::State::kSafe) return nullptr;
  const auto wait =
      std::max(Clock::duration(), safety.repair_starts.value_or(Clock::now()) - Clock::now());
  return {
      {"starts_in_s", safety.repair_starts
                          ? json::value(std::chrono::ceil<std::chrono::seconds>(wait).count())
                          : json::value()},
      {"takes_s", repair && repair->time_left ? json::value(repair->time_left->count()) : estimate},
      {"obstacle",
       safety.obstacle.empty() ? json::value() : json::value(to_clip_name(safety.obstacle))}};
}

json::array describe_most_watched(const PlaybackMetrics& metrics) {
  constexpr std::size_t kClips = 5;
  json::array clips;
  for (const auto& [name, viewers] : metrics.most_watched(kClips))
    clips.push_back({{"clip", name}, {"viewers", viewers}});
  return clips;
}

// Null if the URL has another scheme.
json::value port_of(std::string_view url, std::string_view scheme) {
  const Url parts = split_url(url);
  if (parts.scheme != scheme) return nullptr;
  return parse_host_port(parts.authority).value().port.value();
}

json::value describe_server(ServerContext& context, const storage::EngineStats& engine) {
  const PlaybackStats playback = context.views().metrics().stats();
  const storage::DispatchStats& dispatch = engine.dispatch;
  const auto rounds = static_cast<double>(std::max<std::uint64_t>(1, dispatch.counters.rounds));
  const scheduler::AdmissionBudget::Stats admission =
      context.engine().admission().stats(Clock::now());
  const auto repair = context.maintenance().progress();
  const auto limit = context.views().limit();
  const storage::Safety safety = context.maintenance().safety();
  return {
      {"started_at", unix_time(context.views().metrics().since())},
      {"safety", name_of(safety.state)},
      {"safety_since", unix_time(safety.since)},
      {"endangered_clips", safety.endangered_clips},
      {"damaged_clips", safety.damaged_clips},
      {"recovery",
       describe_recovery(safety, repair, estimate_repair_seconds(dispatch.disks, admission.load))},
      {"most_watched", describe_most_watched(context.views().metrics())},
      {"viewers", playback.viewers},
      {"open_views", playback.open_views},
      {"views", playback.views},
      {"failed_views", playback.failed_views},
      {"hiccups", playback.hiccups},
      {"refused", playback.refused},
      {"limit", limit ? json::value(*limit) : json::value()},
      {"waiting_views", admission.waiting},
      {"disk_load", std::round(admission.load * 1000) / 1000},
      {"startup_p50_ms", milliseconds(playback.startup_p50)},
      {"startup_p95_ms", milliseconds(playback.startup_p95)},
      {"bytes_sent", playback.bytes_sent},
      {"dropped_packets", playback.dropped_packets},
      {"dropped_log_lines", server_log().dropped_lines() + context.access_log().dropped_lines()},
      {"rtsp_port", port_of(context.base_urls(false).rtsp, "rtsp")},
      {"rtsps_port", port_of(context.base_urls(true).rtsp, "rtsps")},
      {"policy", name_of(context.engine().settings().policy)},
      {"rounds", dispatch.counters.rounds},
      {"reads_matched", dispatch.counters.reads_matched},
      {"reads_between_rounds", dispatch.counters.reads_between_rounds},
      {"reads_moved_by_flow", dispatch.counters.reads_moved_by_flow},
      {"matching_mean_ms", milliseconds(dispatch.matching_time / rounds)},
      {"matching_max_ms", milliseconds(dispatch.longest_matching_time)},
      {"matching_total_ms", milliseconds(dispatch.matching_time)},
      {"cache_bytes", engine.cache_bytes},
      {"cache_limit_bytes", engine.cache_limit},
      {"bottleneck", describe_bottleneck(dispatch.bottleneck, context.library().disks())},
      {"repair", repair ? json::value(describe(*repair)) : json::value()},
      {"origin", describe_origin(context.maintenance().catalog_sync(), engine.fetches)},
      {"disks", describe_disks(dispatch.disks)}};
}

json::array ids_of(std::span<const storage::DiskId> disks) {
  json::array ids;
  for (const storage::DiskId disk : disks) ids.push_back(index_of(disk));
  return ids;
}

json::value describe_round(const storage::RoundSample& round) {
  json::array reads;
  for (const auto& [clip, read] : round.reads) {
    reads.push_back({{"clip", clip.empty() ? json::value() : json::value(clip)},
                     {"disks", ids_of(read.replicas)},
                     {"chosen", ids_of(read.chosen)}});
  }
  return {{"seconds_ago", round.reads.empty()
                              ? json::value()
                              : json::value(milliseconds(Clock::now() - round.when) / 1000)},
          {"reads", std::move(reads)}};
}

}  // namespace

Task<storage::EngineStats> ask_engine(HttpExchange& exchange) {
  AsyncResult<storage::EngineStats> pending(exchange.stream().executor());
  exchange.context().engine().report(pending.sender());
  auto stats = co_await pending.receive(Clock::time_point::max());
  co_return std::move(stats).value();
}

Task<> serve_health(HttpExchange& exchange, const RouteMatch& /*target*/) {
  if (exchange.context().views().is_draining())
    throw HttpError(HttpStatus::kUnavailable, "draining");
  if (std::ranges::none_of(exchange.context().library().disks().current(),
                           &storage::Disk::is_reachable))
    throw HttpError(HttpStatus::kUnavailable, "no disk can be reached");
  if (!exchange.context().maintenance().can_play())
    throw HttpError(HttpStatus::kUnavailable, "no clip can be played from the disks that are left");
  return exchange.send_text("text/plain", "ok\n");
}

Task<> serve_stats(HttpExchange& exchange, const RouteMatch& /*target*/) {
  const storage::EngineStats engine = co_await ask_engine(exchange);
  co_await exchange.send_json(describe_server(exchange.context(), engine));
}

Task<> serve_disks(HttpExchange& exchange, const RouteMatch& /*target*/) {
  const storage::EngineStats engine = co_await ask_engine(exchange);
  const json::value reply = json::object{{"disks", describe_disks(engine.dispatch.disks)}};
  co_await exchange.send_json(reply);
}

Task<> serve_round(HttpExchange& exchange, const RouteMatch& /*target*/) {
  const storage::EngineStats engine = co_await ask_engine(exchange);
  co_await exchange.send_json(describe_round(engine.dispatch.round));
}

Task<> serve_jobs(HttpExchange& exchange, const RouteMatch& /*target*/) {
  const auto rounded = [](double share) { return std::round(share * 1000) / 1000; };
  json::array jobs;
  for (const auto& upload : exchange.upload_manager().uploads()) {
    const Upload::Status status = upload->status();
    jobs.push_back({{"kind", "upload"},
                    {"name", status.name},
                    {"stage", status.stage},
                    {"progress", rounded(status.done)}});
  }
  if (const auto repair = exchange.context().maintenance().progress()) {
    const double done = static_cast<double>(repair->done) /
                        static_cast<double>(std::max<std::uint64_t>(1, repair->total));
    jobs.push_back({{"kind", "repair"},
                    {"name", nullptr},
                    {"stage", repair->task},
                    {"progress", rounded(done)}});
  }
  return exchange.send_json(json::object{{"jobs", std::move(jobs)}});
}

}  // namespace stripecast::server
