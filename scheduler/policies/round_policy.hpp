#pragma once

#include <map>
#include <span>
#include <vector>

#include "scheduler/matching/matching.hpp"
#include "scheduler/policies/policy.hpp"

namespace stripecast::scheduler {

// What the paper's two policies share: reads start only at the tick of a round, whole, and within
// each disk's budget. A read that is left out waits for the next round unless it is cancelled.
class RoundPolicy : public Policy {
 public:
  static constexpr Duration kDefaultRound = std::chrono::seconds(1);

  using Policy::Policy;

  void submit(Job job) final;
  void reschedule(JobId /*job*/, Urgency /*urgency*/) final {}
  void cancel(JobId job) final;

 protected:
  struct Waiting {
    Job job;
    std::uint64_t rounds_missed = 0;
  };

  [[nodiscard]] Duration round_length() const { return settings().round.value_or(kDefaultRound); }
  // Picks a disk for as many of the viewers' `reads` (oldest first) as it sees fit.
  [[nodiscard]] virtual Matching assign(std::span<const Waiting* const> reads,
                                        std::span<const int> capacities, TimePoint now) = 0;

 private:
  void dispatch(TimePoint now) final;
  void run_round(TimePoint now);
  [[nodiscard]] std::vector<int> capacities(TimePoint now) const;
  [[nodiscard]] static Matching take_leftovers(const Job& job, std::span<int> spare);

  std::map<JobId, Waiting> reads_;
  std::vector<Job> writes_;
  std::optional<TimePoint> next_tick_;
};

}  // namespace stripecast::scheduler
