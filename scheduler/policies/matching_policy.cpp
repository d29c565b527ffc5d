#include "scheduler/policies/matching_policy.hpp"

namespace stripecast::scheduler {

Matching MatchingPolicy::assign(std::span<const Waiting* const> reads,
                                std::span<const int> capacities, TimePoint now) {
  std::vector<DiskId> choices;
  for (const Waiting* read : reads) {
    for (const Replica& replica : read->job.replicas) choices.push_back(replica.disk);
  }
  // The oldest reads come first and are the latest; their own tier keeps them from starving.
  std::vector<WantedRead> wanted;
  std::vector<JobId> jobs;
  std::span<const DiskId> rest = choices;
  for (const Waiting* read : reads) {
    const std::size_t replicas = read->job.replicas.size();
    const bool late = read->rounds_missed > 0 && (wanted.empty() || wanted.back().tier == 0);
    wanted.push_back({rest.first(replicas), late ? 0 : 1, read->job.needed});
    jobs.push_back(read->job.id);
    rest = rest.subspan(replicas);
  }
  return match(wanted, jobs, capacities, 1, now);
}

}  // namespace stripecast::scheduler
