#pragma once

#include <cstddef>
#include <vector>

namespace stripecast::scheduler {

struct DiskThroughput {
  double reads_per_second = 0;  // Zero for a disk that has failed.
  double stored = 0;            // In any unit.
};

// Reads a second that the disks can give between them, if each block is on `pieces` random ones and
// takes a read from `needed` of those, and if the `reserve` fastest were lost. That is the sum of
// their speeds, unless the slow ones cannot keep up with the reads that have nowhere else to go.
[[nodiscard]] double array_capacity(std::vector<DiskThroughput> disks, int needed, int pieces,
                                    std::size_t reserve);

// With one copy, each read goes to the disk that chance has chosen. This much of the disks' time
// can be booked before their queues grow longer than a read may wait.
[[nodiscard]] double usable_share_without_choice(double reads_per_second_and_disk);

}  // namespace stripecast::scheduler
