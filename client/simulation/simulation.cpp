#include "client/simulation/simulation.hpp"

#include <fmt/format.h>

#include "client/simulation/model_disks.hpp"
#include "support/error.hpp"

namespace stripecast::client {
namespace {

using scheduler::JobId;
using scheduler::PolicyKind;
using scheduler::TimePoint;

constexpr scheduler::Duration kRound = std::chrono::seconds(1);
constexpr std::uint32_t kBlockSize = 1 << 20;
// In blocks; the server reads this many seconds ahead.
constexpr std::size_t kReadAhead = 6;
constexpr std::size_t kMaxBlocks = 5'000'000;
constexpr std::size_t kMaxViewers = 1'000'000;

class Simulation {
 public:
  Simulation(const SimulationSettings& settings, const Placement& placement, Random& random)
      : settings_(settings),
        placement_(placement),
        random_(random),
        window_(reads_ahead(settings.policy) ? 1 + kReadAhead : 1),
        shares_(settings.shares_reads && shares_reads(settings.policy)),

        policy_(make_policy(settings.policy,
                            {settings.library.disks, kBlockSize, kRound,
                             settings.disk_budget * settings.library.needed, settings.is_greedy})),
        disks_(*policy_, settings.library.disks,
               kRound / (settings.disk_budget * settings.library.needed)),
        popularity_(zipf_distribution(settings.library.clips, settings.zipf)),
        viewers_(settings.viewers),
        reads_(shares_ ? placement.size() : settings.viewers * window_) {
    // Spread over a clip's length, so that they do not all finish together ever after.
    const int spread =
        std::min(static_cast<int>(settings.library.clip_blocks), settings.warm_up_rounds);
    for (Viewer& viewer : viewers_) viewer.asks_in = draw(0, std::max(0, spread - 1));
  }

  SimulationResult run(const std::function<void(double)>& progress) && {
    const int last = settings_.warm_up_rounds + settings_.rounds;
    for (; round_ < last; ++round_) {
      if (round_ == settings_.warm_up_rounds) result_ = {};
      result_.hiccups_by_round.push_back(0);
      for (Viewer& viewer : viewers_) ask(viewer);
      disks_.run(start_of(round_), start_of(round_ + 1), [this](JobId job) { arrive(job); });
      for (Viewer& viewer : viewers_) play(viewer);
      if (progress) progress(ratio(round_, last));
    }
    // Those still waiting have waited at least this long.
    for (const Viewer& viewer : viewers_) {
      if (viewer.view && !viewer.has_started)
        result_.startup_rounds.push_back(last - viewer.asks_in);
    }
    return std::move(result_);
  }

 private:
  struct Viewer {
    int asks_in = 0;  // A round.
    std::optional<scheduler::ViewId> view;
    std::size_t next_played = 0;  // These three count blocks of the whole library.
    std::size_t next_wanted = 0;
    std::size_t end = 0;
    bool has_started = false;
    bool is_stalled = false;
    bool had_hiccup = false;
  };

  struct Read {
    JobId job{};
    TimePoint deadline;
    int viewers = 0;
    int pieces_to_come = 0;

    [[nodiscard]] bool has_arrived() const { return pieces_to_come == 0; }
  };

  static TimePoint start_of(std::int64_t round) { return TimePoint((round + 1) * kRound); }
  int draw(int low, int high) { return std::uniform_int_distribution(low, high)(random_); }

  [[nodiscard]] std::size_t read_index(const Viewer& viewer, std::size_t block) const {
    const auto number = static_cast<std::size_t>(&viewer - viewers_.data());
    return shares_ ? block : number * window_ + block % window_;
  }

  void ask(Viewer& viewer) {
    if (!viewer.view && viewer.asks_in > round_) return;
    if (!viewer.view) {
      const std::size_t first = popularity_(random_) * settings_.library.clip_blocks;
      viewer = {round_, scheduler::ViewId{++views_begun_}, first, first,
                first + settings_.library.clip_blocks};
    }
    for (const std::size_t end = std::min(viewer.end, viewer.next_played + window_);
         viewer.next_wanted < end; ++viewer.next_wanted) {
      want(viewer, viewer.next_wanted);
    }
  }

  void want(const Viewer& viewer, std::size_t block) {
    const auto rounds_ahead = static_cast<std::int64_t>(block - viewer.next_played);
    const bool is_first = !viewer.has_started && rounds_ahead == 0;
    const scheduler::Urgency urgency{start_of(round_ + rounds_ahead + 1),
                                     is_first ? kBlockSize : 0};
    const std::size_t index = read_index(viewer, block);
    Read& read = reads_[index];
    if (read.viewers++ > 0) {
      if (urgency.deadline < read.deadline) policy_->reschedule(read.job, urgency);
      read.deadline = std::min(read.deadline, urgency.deadline);
      return;
    }
    // Ids rise with time, as policies expect, and tell which read they are for.
    read = {JobId{++jobs_made_ * reads_.size() + index}, urgency.deadline, 1,
            settings_.library.needed};
    scheduler::Job job{.id = read.job,
                       .view = viewer.view,
                       .bytes = {0, kBlockSize},
                       .urgency = urgency,
                       .needed = read.pieces_to_come,
                       .is_coded = read.pieces_to_come > 1};
    job.replicas.reserve(placement_[block].size());
    for (const scheduler::DiskId disk : placement_[block]) {
      job.replicas.push_back({disk, 2 * block * kBlockSize});
    }
    // A block is a single transfer here, since a viewer needs all of it in one round anyway.
    job.alignment = kBlockSize;
    policy_->submit(std::move(job));
  }

  void arrive(JobId job) {
    ++result_.reads;
    Read& read = reads_[static_cast<std::uint64_t>(job) % reads_.size()];
    if (read.job == job) --read.pieces_to_come;
  }

  void play(Viewer& viewer) {
    if (!viewer.view) return;
    Read& read = reads_[read_index(viewer, viewer.next_played)];
    // The paper's matching starts everyone at once, with a hiccup if need be.
    const bool waits_to_start = settings_.sends_late || settings_.policy != PolicyKind::kMatching;
    if (!viewer.has_started && !read.has_arrived() && waits_to_start) return;
    if (!std::exchange(viewer.has_started, true)) {
      result_.startup_rounds.push_back(round_ - viewer.asks_in + 1);
    }
    if (!read.has_arrived() && !viewer.is_stalled) {
      ++result_.hiccups;
      ++result_.hiccups_by_round.back();
      viewer.had_hiccup = true;
    }
    viewer.is_stalled = !read.has_arrived() && settings_.sends_late;
    if (viewer.is_stalled) return;

    ++result_.blocks;
    if (--read.viewers == 0 && !read.has_arrived()) policy_->cancel(read.job);
    if (++viewer.next_played < viewer.end) return;
    ++result_.views;
    if (viewer.had_hiccup) ++result_.views_with_hiccups;
    viewer = {.asks_in = round_ + draw(1, settings_.max_break)};
  }

  const SimulationSettings& settings_;
  const Placement& placement_;
  Random& random_;
  std::size_t window_;
  bool shares_;
  std::unique_ptr<scheduler::Policy> policy_;
  ModelDisks disks_;
  std::discrete_distribution<std::size_t> popularity_;
  std::vector<Viewer> viewers_;
  std::vector<Read> reads_;
  int round_ = 0;
  std::uint64_t views_begun_ = 0;
  std::uint64_t jobs_made_ = 0;
  SimulationResult result_;
};

}  // namespace

void check(const SimulationSettings& settings) {
  const LibraryShape& library = settings.library;
  require_usage(library.copies <= library.disks,
                fmt::format("{0} {1} need at least {0} disks", library.copies,
                            library.needed > 1 ? "pieces" : "copies"));
  require_usage(settings.policy != PolicyKind::kLockstep || library.needed == 1,
                "the policy lockstep needs copies, not parity");
  require_usage(library.clips * library.clip_blocks <= kMaxBlocks,
                fmt::format("a simulated library can have at most {} blocks", kMaxBlocks));
  require_usage(settings.viewers <= kMaxViewers,
                fmt::format("at most {} viewers can be simulated", kMaxViewers));
  require_usage(
      settings.policy != PolicyKind::kLockstep || library.layout == scheduler::Layout::kRoundRobin,
      "the policy lockstep needs the layout round-robin");
}

SimulationResult simulate(const SimulationSettings& settings, const Placement* placement,
                          const std::function<void(double)>& progress) {
  check(settings);
  Random random(settings.seed);
  const Placement drawn =
      placement != nullptr ? Placement() : place_library(settings.library, random);
  return Simulation(settings, placement != nullptr ? *placement : drawn, random).run(progress);
}

}  // namespace stripecast::client
