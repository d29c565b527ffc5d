// What the server says of itself.

#include <cmath>

#include "media/text/host_port.hpp"
#include "media/text/url.hpp"
#include "server/clips/clip_name.hpp"
#include "server/control/reports.hpp"
#include "server/http/routes/routes.hpp"
#include "server/logging/server_log.hpp"
#include "server/uploads/front_desk.hpp"
#include "storage/origin/mirror.hpp"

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

json::value describe_origin(const storage::Mirror* mirror, const storage::FetchStats& fetches) {
  if (mirror == nullptr) return nullptr;
  return {{"url", to_clip_name(mirror->url())},
          {"state", mirror->has_failed() ? "away" : "ok"},
          {"blocks_fetched", fetches.blocks},
          {"bytes_fetched", fetches.bytes},
          {"failed_fetches", fetches.failures}};
}

json::value describe_server(Stage& stage, const storage::EngineStats& engine) {
  const AudienceStats audience = stage.audience().stats();
  const storage::DispatchStats& dispatch = engine.dispatch;
  const auto rounds = static_cast<double>(std::max<std::uint64_t>(1, dispatch.counters.rounds));
  const scheduler::Admission::Stats admission = stage.engine().gate().stats();
  const auto repair = stage.upkeep().progress();
  return {
      {"viewers", audience.viewers},
      {"views", audience.views},
      {"failed_views", audience.failed_views},
      {"hiccups", audience.hiccups},
      {"refused", audience.refused},
      {"waiting_views", admission.waiting},
      {"disk_load", std::round(admission.load * 1000) / 1000},
      {"startup_p50_ms", milliseconds(audience.startup_p50)},
      {"startup_p95_ms", milliseconds(audience.startup_p95)},
      {"bytes_sent", audience.bytes_sent},
      {"dropped_log_lines", server_log().dropped_lines() + stage.access_log().dropped_lines()},
      {"rtsp_port", media::parse_host_port(media::split_url(stage.origins(false).rtsp).authority)
                        .value()
                        .port.value()},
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
      {"origin", describe_origin(stage.upkeep().mirror(), engine.fetches)},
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
                     {"disks", ids_of(read.copies)},
                     {"chosen", ids_of(read.chosen)}});
  }
  return {{"seconds_ago", round.reads.empty()
                              ? json::value()
                              : json::value(milliseconds(Clock::now() - round.when) / 1000)},
          {"reads", std::move(reads)}};
}

}  // namespace

Task<storage::EngineStats> ask_engine(Exchange& exchange) {
  Inbox<storage::EngineStats> inbox(exchange.stream().executor());
  exchange.stage().engine().report(inbox.sender());
  auto stats = co_await inbox.receive(Clock::time_point::max());
  co_return std::move(stats).value();
}

Task<> serve_health(Exchange& exchange, const Target& /*target*/) {
  if (exchange.stage().is_draining()) throw HttpError(HttpStatus::kUnavailable, "draining");
  if (std::ranges::none_of(exchange.stage().library().disks().current(),
                           &storage::Disk::is_reachable))
    throw HttpError(HttpStatus::kUnavailable, "no disk can be reached");
  if (!exchange.stage().upkeep().can_play())
    throw HttpError(HttpStatus::kUnavailable, "no clip can be played from the disks that are left");
  return exchange.send_text("text/plain", "ok\n");
}

Task<> serve_stats(Exchange& exchange, const Target& /*target*/) {
  const storage::EngineStats engine = co_await ask_engine(exchange);
  co_await exchange.send_json(describe_server(exchange.stage(), engine));
}

Task<> serve_disks(Exchange& exchange, const Target& /*target*/) {
  const storage::EngineStats engine = co_await ask_engine(exchange);
  const json::value reply = json::object{{"disks", describe_disks(engine.dispatch.disks)}};
  co_await exchange.send_json(reply);
}

Task<> serve_round(Exchange& exchange, const Target& /*target*/) {
  const storage::EngineStats engine = co_await ask_engine(exchange);
  co_await exchange.send_json(describe_round(engine.dispatch.round));
}

Task<> serve_jobs(Exchange& exchange, const Target& /*target*/) {
  const auto rounded = [](double share) { return std::round(share * 1000) / 1000; };
  json::array jobs;
  for (const auto& upload : exchange.desk().uploads()) {
    const Upload::Status status = upload->status();
    jobs.push_back({{"kind", "upload"},
                    {"name", status.name},
                    {"stage", status.stage},
                    {"progress", rounded(status.done)}});
  }
  if (const auto repair = exchange.stage().upkeep().progress()) {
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
