// /metrics, for Prometheus.

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include "server/clips/clip_name.hpp"
#include "server/http/routes/routes.hpp"
#include "server/logging/server_log.hpp"
#include "storage/origin/catalog_sync.hpp"

namespace stripecast::server {
namespace {

using prometheus::MetricType;
using Labels = std::vector<prometheus::ClientMetric::Label>;

class Metrics {
 public:
  // A name that ends in _total is a counter.
  template <typename Number>
  void add(const std::string& name, const char* help, Number value, const Labels& labels = {}) {
    prometheus::ClientMetric& metric =
        add_to(name, help, name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge);
    metric.label = labels;
    metric.counter.value = metric.gauge.value = static_cast<double>(value);
  }

  prometheus::ClientMetric& add_to(const std::string& name, const char* help, MetricType type) {
    const std::string whole_name = "stripecast_" + name;
    auto family = std::ranges::find(families_, whole_name, &prometheus::MetricFamily::name);
    if (family == families_.end()) family = families_.insert(family, {whole_name, help, type});
    return family->metric.emplace_back();
  }

  [[nodiscard]] std::string print() const {
    return prometheus::TextSerializer().Serialize(families_);
  }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

void add_playback(const PlaybackStats& playback, Metrics& metrics) {
  metrics.add("viewers", "Viewers who are watching.", playback.viewers);
  metrics.add("open_views", "Views under way.", playback.open_views);
  metrics.add("views_total", "Views begun.", playback.views);
  metrics.add("failed_views_total", "Views that met an unreadable block.", playback.failed_views);
  metrics.add("refused_total", "Newcomers turned away.", playback.refused);
  metrics.add("hiccups_total", "Times that a viewer ran dry while a disk was waited for.",
              playback.hiccups);
  metrics.add("sent_bytes_total", "Video sent.", playback.bytes_sent);
  metrics.add("dropped_packets_total", "RTP packets that a UDP socket refused.",
              playback.dropped_packets);
  metrics.add_to("startup_seconds", "From a request until it can play.", MetricType::Summary)
      .summary = {playback.startups,
                  media::to_seconds(playback.startup_sum),
                  {{0.5, media::to_seconds(playback.startup_p50)},
                   {0.95, media::to_seconds(playback.startup_p95)}}};
}

void add_safety(const storage::Safety& safety, Metrics& metrics) {
  using State = storage::Safety::State;
  for (const State state : {State::kSafe, State::kAtRisk, State::kDamaged})
    metrics.add("safety", "One for the state that the library is in.", safety.state == state,
                {{"state", std::string(name_of(state))}});
  metrics.add("endangered_clips", "Clips that play, but lack pieces.", safety.endangered_clips);
  metrics.add("damaged_clips", "Clips of which part cannot be read.", safety.damaged_clips);
  metrics.add("repair_blocked", "Whether repair cannot make the library safe.",
              !safety.obstacle.empty());
}

void add_disk(const storage::DiskStats& disk, Metrics& metrics) {
  using storage::DiskState;
  const Labels labels{{"disk", std::to_string(index_of(disk.id))},
                      {"path", to_clip_name(disk.path.native())}};
  metrics.add("disk_stored_bytes", "Slots in use.", disk.bytes_stored, labels);
  if (disk.bytes_free) metrics.add("disk_free_bytes", "Room for more.", *disk.bytes_free, labels);
  metrics.add("disk_read_bytes_total", "Read and verified.", disk.bytes_read, labels);
  metrics.add("disk_written_bytes_total", "Written.", disk.bytes_written, labels);
  metrics.add("disk_errors_total", "Transfers that failed or were wrong.", disk.errors, labels);
  metrics.add("disk_busy_seconds_total", "Time spent on transfers.", disk.busy_seconds, labels);
  for (const DiskState state :
       {DiskState::kOk, DiskState::kSlow, DiskState::kFailed, DiskState::kMissing,
        DiskState::kDraining, DiskState::kInaccessible}) {
    Labels with_state = labels;
    with_state.push_back({"state", std::string(name_of(state))});
    metrics.add("disk_state", "One for the state that the disk is in.", disk.state == state,
                with_state);
  }
}

}  // namespace

Task<> serve_metrics(HttpExchange& exchange, const RouteMatch& /*target*/) {
  const storage::EngineStats engine = co_await ask_engine(exchange);
  ServerContext& context = exchange.context();
  const scheduler::AdmissionBudget::Stats admission =
      context.engine().admission().stats(Clock::now());
  const storage::Progress repair = context.maintenance().progress().value_or(storage::Progress());
  const scheduler::PolicyCounters& counters = engine.dispatch.counters;
  Metrics metrics;
  add_safety(context.maintenance().safety(), metrics);
  add_playback(context.views().metrics().stats(), metrics);
  metrics.add("waiting_views", "Views that get only spare disk time.", admission.waiting);
  metrics.add("disk_load_ratio", "What the views cost, over the disks' capacity.", admission.load);
  const auto limit = context.views().limit();
  for (const char* const name : {"disks", "memory", "network", "cpu", "draining"})
    metrics.add("limit", "One for what newcomers are being refused for.", limit == name,
                {{"limit", name}});
  metrics.add("rounds_total", "Rounds of the scheduler.", counters.rounds);
  metrics.add("reads_matched_total", "Reads that the matching placed.", counters.reads_matched);
  metrics.add("reads_between_rounds_total", "Reads that could not wait for it.",
              counters.reads_between_rounds);
  metrics.add("reads_moved_by_flow_total", "Reads that the max-flow placed or moved.",
              counters.reads_moved_by_flow);
  metrics.add("matching_seconds_total", "Time that rounds took to decide.",
              media::to_seconds(engine.dispatch.matching_time));
  metrics.add("cache_bytes", "Blocks in memory.", engine.cache_bytes);
  metrics.add("cache_limit_bytes", "The most that there may be.", engine.cache_limit);
  metrics.add("repair_blocks_left", "Of the repair or rebalancing under way.",
              repair.total - repair.done);
  if (repair.time_left)
    metrics.add("repair_seconds_left", "At its pace so far.", repair.time_left->count());
  const auto add_lateness = [&metrics](std::string loop, Clock::duration time) {
    metrics.add("loop_lateness_seconds",
                "The longest that an event loop left work waiting, in the last minute.",
                media::to_seconds(time), {{"loop", std::move(loop)}});
  };
  add_lateness("engine", engine.lateness);
  for (int thread = 0; const Clock::duration time : context.send_monitor().lateness())
    add_lateness("network-" + std::to_string(thread++), time);
  metrics.add("dropped_log_lines_total", "Lines that a log could not take.",
              server_log().dropped_lines(), {{"log", "server"}});
  metrics.add("dropped_log_lines_total", "Lines that a log could not take.",
              context.access_log().dropped_lines(), {{"log", "access"}});
  if (const storage::CatalogSync* catalog_sync = context.maintenance().catalog_sync()) {
    metrics.add("origin_up", "Whether the store answers.", !catalog_sync->has_failed());
    metrics.add("origin_fetched_bytes_total", "Fetched from it and verified.",
                engine.fetches.bytes);
    metrics.add("origin_failed_fetches_total", "Blocks that it did not give.",
                engine.fetches.failures);
  }
  for (const storage::DiskStats& disk : engine.dispatch.disks) add_disk(disk, metrics);
  co_await exchange.send_text("text/plain; version=0.0.4; charset=utf-8", metrics.print());
}

}  // namespace stripecast::server
