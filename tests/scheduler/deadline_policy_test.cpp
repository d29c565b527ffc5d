#include "scheduler/policies/deadline_policy.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

constexpr std::uint32_t kBlock = 1 << 20;
constexpr TimePoint kStart(1h);

// The policy over disks of 10 ms a seek and 10 MB/s, on a clock ticked by hand.
class Bench {
 public:
  explicit Bench(const PolicySettings& settings) : policy(settings), disks(settings.disks) {}

  JobId read(const std::vector<std::size_t>& on, Duration due, std::uint32_t startup_end = 0,
             std::optional<std::uint64_t> position = std::nullopt) {
    const JobId id{++jobs_};
    Job job{.id = id, .bytes = {0, kBlock}, .urgency = {now + due, startup_end}};
    for (const std::size_t disk : on)
      job.replicas.push_back({disk_at(disk), position.value_or(jobs_ * 2 * kBlock)});
    policy.submit(std::move(job));
    return id;
  }

  // Blocks that lie side by side, are due a second apart, and can be taken `buffer` before that.
  std::vector<JobId> read_extent(int blocks, Duration due, Duration buffer, int needed = 1) {
    std::vector<JobId> ids;
    for (int block = 0; block < blocks; ++block, due += 1s) {
      Job job{.id = ids.emplace_back(JobId{++jobs_}),
              .view = ViewId{1},
              .bytes = {0, kBlock},
              .urgency = {.deadline = now + due, .wanted_at = now + due - buffer},
              .needed = needed,
              .is_coded = needed > 1};
      for (std::size_t disk = 0; disk < disks.size(); ++disk)
        job.replicas.push_back(
            {disk_at(disk), (20 * static_cast<std::uint64_t>(ids.front()) + block) * kBlock});
      policy.submit(std::move(job));
    }
    return ids;
  }

  // Of today's speed, and known to be so.
  void make_fast() {
    byte_time = 5ns;
    for (int turn = 0; turn < 200; ++turn) (void)read_extent(4, 1s, 10s);
    run_for(20s);
    arrived.clear();
    seeks = 0;
  }

  void run_for(Duration time) {
    for (const TimePoint end = now + time; now < end;) {
      const Decision decision = policy.decide(now);
      for (const Transfer& transfer : decision.transfers) start(transfer);
      stuck += decision.stuck.size();
      ASSERT_GT(decision.wake.value_or(end), now);
      now = std::min(end, decision.wake.value_or(end));
      if (in_flight_.empty() || in_flight_.begin()->first > now) continue;
      const auto [done_at, transfer] = *in_flight_.begin();
      in_flight_.erase(in_flight_.begin());
      now = done_at;
      const bool fails = disks[index_of(transfer.replica.disk)].is_dead;
      policy.finish(transfer, fails ? Outcome::kFailed : Outcome::kDone, now);
      arrived[transfer.job][transfer.bytes.end] = now;
    }
  }

  // Lets the policy learn the disks.
  void warm_up() {
    for (int turn = 0; turn < 10; ++turn) {
      for (std::size_t disk = 0; disk < disks.size(); ++disk) read({disk}, 1s);
    }
    run_for(20s);
  }

  [[nodiscard]] TimePoint finished(JobId job) const { return arrived.at(job).at(kBlock); }

  struct Disk {
    int slowness = 1;
    bool is_dead = false;
    TimePoint free_at;
    std::uint64_t head = 0;
    std::uint64_t bytes = 0;
    std::vector<TimePoint> job_starts;
  };

  DeadlinePolicy policy;
  std::vector<Disk> disks;
  TimePoint now = kStart;
  std::map<JobId, std::map<std::uint32_t, TimePoint>> arrived;
  std::size_t stuck = 0;
  int seeks = 0;
  Duration byte_time = 100ns;

 private:
  void start(const Transfer& transfer) {
    Disk& disk = disks[index_of(transfer.replica.disk)];
    const bool has_seek = disk.head != transfer.replica.position + transfer.bytes.begin;
    const bool is_inner = transfer.replica.position >= DiskModel::kZoneBytes;
    disk.head = transfer.replica.position + transfer.bytes.end;
    disk.free_at = std::max(disk.free_at, now) +
                   disk.slowness * ((has_seek ? 10ms : 0ms) +
                                    transfer.bytes.size() * (is_inner ? 2 : 1) * byte_time);
    seeks += has_seek ? 1 : 0;
    disk.bytes += transfer.bytes.size();
    if (transfer.bytes.begin == 0) disk.job_starts.push_back(now);
    in_flight_.emplace(disk.free_at, transfer);
  }

  std::uint64_t jobs_ = 0;
  std::multimap<TimePoint, Transfer> in_flight_;
};

TEST(DeadlinePolicy, LearnsSeekAndRate) {
  Bench bench({.disks = 1});
  bench.warm_up();
  const CostModel& costs = bench.policy.disk(DiskId{0}).costs(Direction::kRead);
  EXPECT_NEAR(costs.seek_seconds(), 0.010, 0.001);
  EXPECT_NEAR(costs.bytes_per_second(), 10e6, 0.3e6);
}

TEST(DeadlinePolicy, LearnsEachZone) {
  Bench bench({.disks = 1});
  for (std::uint64_t job = 0; job < 40; ++job)
    bench.read({0}, job * 10ms, 0, job % 2 * DiskModel::kZoneBytes);
  bench.run_for(20s);
  const DiskModel& disk = bench.policy.disk(DiskId{0});
  EXPECT_NEAR(disk.cost(Direction::kRead, 0, kBlock) / 1.0ms, 115, 6);
  EXPECT_NEAR(disk.cost(Direction::kRead, DiskModel::kZoneBytes, kBlock) / 1.0ms, 220, 11);
}

TEST(DeadlinePolicy, SweepsABatchInOrderOfPositionWhereDeadlinesAllow) {
  Bench bench({.disks = 1, .round = 1s});
  bench.warm_up();
  const std::uint64_t ahead = bench.disks[0].head;
  const JobId far = bench.read({0}, 10s, 0, ahead + 50 * kBlock);
  const JobId near = bench.read({0}, 11s, 0, ahead + 10 * kBlock);
  const JobId urgent = bench.read({0}, 1s, 0, ahead + 90 * kBlock);
  bench.run_for(2s);
  EXPECT_LT(bench.finished(urgent), bench.finished(near));
  EXPECT_LT(bench.finished(near), bench.finished(far));
}

TEST(DeadlinePolicy, SplitsAStartupReadBetweenIdleReplicas) {
  Bench bench({.disks = 2});
  bench.warm_up();
  const TimePoint asked = bench.now;
  const JobId job = bench.read({0, 1}, 0s, kBlock);
  bench.run_for(1s);
  for (const auto& [end, time] : bench.arrived.at(job))
    EXPECT_LT(time - asked, 70ms);  // Whole, 115 ms.
}

TEST(DeadlinePolicy, GetsMostOfWhatFastAndSlowDisksAddUpTo) {
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    std::mt19937_64 random(seed);
    Bench bench({.disks = 8});
    for (std::size_t disk = 0; disk < 4; ++disk) bench.disks[disk].slowness = 3;
    bench.warm_up();
    // Each block is wanted 6 s before it is due, as a viewer's is.
    const Duration interval = std::chrono::ceil<Duration>(115.0ms / (0.9 * (4 + 4 / 3.0)));
    std::map<JobId, TimePoint> deadlines;
    for (int job = 0; job < 4000; ++job) {
      const std::size_t first = random() % 8;
      deadlines[bench.read({first, (first + 1 + random() % 7) % 8}, 6s)] = bench.now + 6s;
      bench.run_for(interval);
    }
    bench.run_for(6s);
    for (const auto& [job, deadline] : deadlines)
      ASSERT_LE(bench.finished(job), deadline) << "seed " << seed;
  }
}

TEST(DeadlinePolicy, ServesByDeadlineNotByArrival) {
  Bench bench({.disks = 1});
  bench.warm_up();
  const JobId relaxed = bench.read({0}, 9s);
  const JobId urgent = bench.read({0}, 1s);
  const JobId hurried = bench.read({0}, 20s);
  bench.policy.reschedule(hurried, {bench.now + 3s});
  const JobId cancelled = bench.read({0}, 2s);
  bench.policy.cancel(cancelled);
  bench.run_for(1s);
  EXPECT_LT(bench.finished(urgent), bench.finished(hurried));
  EXPECT_LT(bench.finished(hurried), bench.finished(relaxed));
  EXPECT_FALSE(bench.arrived.contains(cancelled));
}

TEST(DeadlinePolicy, LetsAStartupReadCutIntoABusyDisk) {
  Bench bench({.disks = 1});
  bench.warm_up();
  for (int job = 0; job < 20; ++job) bench.read({0}, 1s);
  bench.run_for(150ms);
  const TimePoint asked = bench.now;
  constexpr std::uint32_t kStartupBytes = 256 << 10;
  const JobId newcomer = bench.read({0}, 0s, kStartupBytes);
  bench.run_for(5s);
  // Its own 36 ms, after at most one slice of somebody else's; a whole block takes 115 ms.
  EXPECT_LT(bench.arrived.at(newcomer).at(kStartupBytes) - asked, 85ms);
}

TEST(DeadlinePolicy, KeepsEveryDiskBusyWithMatchedReads) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    std::mt19937_64 random(seed);
    Bench bench({.disks = 8});
    bench.warm_up();
    const PolicyCounters before = bench.policy.counters();
    const TimePoint began = bench.now;
    std::vector<JobId> jobs;
    for (int job = 0; job < 400; ++job) {
      const std::size_t first = random() % 8;
      jobs.push_back(bench.read({first, (first + 1 + random() % 7) % 8}, random() % 6000 * 1ms));
    }
    bench.run_for(10s);
    // 400 blocks of 115 ms over 8 disks take 5.75 s at the very best.
    for (const JobId job : jobs) EXPECT_LT(bench.finished(job) - began, 6100ms) << "seed " << seed;
    EXPECT_GT(bench.policy.counters().reads_matched - before.reads_matched, 360) << "seed " << seed;
  }
}

TEST(DeadlinePolicy, NeverStartsMoreThanTheDiskBudgetInARound) {
  Bench bench({.disks = 2, .round = 1s, .disk_budget = 3});
  for (int job = 0; job < 30; ++job) bench.read({0, 1}, 0s, job % 2 * 1000);
  bench.run_for(10s);
  EXPECT_EQ(bench.arrived.size(), 30);
  for (const Bench::Disk& disk : bench.disks) {
    std::map<std::int64_t, int> starts_by_round;
    for (const TimePoint start : disk.job_starts) ++starts_by_round[(start - kStart) / 1s];
    for (const auto& [round, starts] : starts_by_round) EXPECT_LE(starts, 3) << "round " << round;
  }
}

TEST(DeadlinePolicy, KeepsUrgentReadsOffASlowDisk) {
  Bench bench({.disks = 2});
  bench.disks[0].slowness = 10;
  bench.warm_up();
  const std::uint64_t before = bench.disks[0].bytes;
  for (int job = 0; job < 4; ++job) bench.read({0, 1}, 600ms);
  bench.run_for(1s);
  EXPECT_EQ(bench.disks[0].bytes, before);

  for (int job = 0; job < 20; ++job) bench.read({0, 1}, 10s);
  bench.run_for(5s);
  EXPECT_GT(bench.disks[0].bytes, before) << "it can still help where there is time";
}

TEST(DeadlinePolicy, AvoidsAFailingDiskAndTakesItBack) {
  Bench bench({.disks = 2});
  bench.warm_up();
  bench.disks[0].is_dead = true;
  bench.read({0}, 1s);
  bench.run_for(1s);
  ASSERT_TRUE(bench.policy.disk(DiskId{0}).health().is_failing());
  const std::uint64_t before = bench.disks[0].bytes;
  for (int job = 0; job < 10; ++job) bench.read({0, 1}, 1s);
  bench.run_for(10s);
  EXPECT_EQ(bench.disks[0].bytes, before);

  bench.disks[0].is_dead = false;
  for (int job = 0; job < 10; ++job) bench.read({0, 1}, 1s);
  bench.run_for(2s);
  EXPECT_FALSE(bench.policy.disk(DiskId{0}).health().is_failing());
}

TEST(DeadlinePolicy, ReportsAHangingTransferOnceAndLeavesItsDiskAlone) {
  Bench bench({.disks = 2});
  bench.warm_up();
  bench.stuck = 0;
  bench.disks[0].slowness = 100'000;
  bench.read({0}, 1s);
  bench.run_for(1s);
  const std::size_t reported = bench.stuck;
  EXPECT_GE(reported, 1);
  const JobId later = bench.read({0, 1}, 5s);
  bench.run_for(1s);
  EXPECT_TRUE(bench.arrived.at(later).contains(kBlock));
  EXPECT_EQ(bench.stuck, reported);
}

TEST(DeadlinePolicy, ReadsAnExtentWithOneSeekOnEachDiskThatItNeeds) {
  for (const int needed : {1, 3}) {
    Bench bench({.disks = 4});
    bench.make_fast();
    for (int viewer = 0; viewer < 10; ++viewer) (void)bench.read_extent(12, 5s, 10s, needed);
    bench.run_for(2s);
    EXPECT_EQ(bench.arrived.size(), 120) << needed;
    EXPECT_EQ(bench.seeks, 10 * needed);
  }
}

TEST(DeadlinePolicy, ReadsNoSoonerAndNoFurtherThanMemoryAllows) {
  Bench bench({.disks = 2});
  bench.make_fast();
  bench.policy.set_read_ahead({.start = 1s, .reach = 4500ms});
  const std::vector<JobId> jobs = bench.read_extent(12, 20s, 10s);
  const TimePoint wanted = bench.now + 10s;
  bench.run_for(8900ms);
  EXPECT_TRUE(bench.arrived.empty());
  bench.run_for(1s);
  EXPECT_EQ(bench.arrived.size(), 4);
  bench.run_for(20s);

  for (std::size_t block = 0; block < jobs.size(); ++block)
    EXPECT_LT(bench.finished(jobs[block]), wanted + block * 1s);
}

TEST(DeadlinePolicy, ReadsInTimeWithNoMemoryToSpare) {
  Bench bench({.disks = 2});
  bench.make_fast();
  bench.policy.set_read_ahead(read_ahead_for(0));
  const JobId first = bench.read_extent(12, 9s, 10s).front();
  const TimePoint due = bench.now + 9s;
  bench.run_for(7s);
  EXPECT_NEAR((due - bench.finished(first)) / 1.0s, kMinLead / 1.0s, 0.1);
  EXPECT_EQ(bench.arrived.size(), 6) << "as much as the player can take";
}

TEST(DeadlinePolicy, LetsAStartupReadCutIntoALongRunButNotIntoItsEnd) {
  for (const auto& [after, seeks] : {std::pair(20ms, 3), std::pair(75ms, 2)}) {
    Bench bench({.disks = 1});
    bench.make_fast();
    (void)bench.read_extent(16, 5s, 10s);
    bench.run_for(after);
    const TimePoint asked = bench.now;
    const JobId newcomer = bench.read({0}, 0s, kBlock);
    bench.run_for(1s);
    EXPECT_LT(bench.finished(newcomer) - asked, 50ms);
    EXPECT_EQ(bench.seeks, seeks);
  }
}

TEST(DeadlinePolicy, PutsBackgroundWorkBeforeViewersWhoHaveMuchInHand) {
  Bench bench({.disks = 1});
  bench.make_fast();
  const JobId relaxed = bench.read_extent(1, 9s, 10s).front();
  const JobId repair = bench.read({0}, 25s);
  const JobId hurried = bench.read_extent(1, 500ms, 10s).front();

  bench.run_for(1s);
  EXPECT_LT(bench.finished(hurried), bench.finished(repair));
  EXPECT_LT(bench.finished(repair), bench.finished(relaxed));
}

TEST(DeadlinePolicy, SleepsWhenThereIsNothingToDo) {
  Bench bench({.disks = 2});
  bench.warm_up();
  EXPECT_EQ(bench.policy.decide(bench.now).wake, std::nullopt);
}

}  // namespace
}  // namespace stripecast::scheduler
