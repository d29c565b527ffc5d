#include "scheduler/admission/capacity.hpp"

#include <algorithm>
#include <cmath>

namespace stripecast::scheduler {
namespace {

// The share of all reads that must go to `slow` of `all` equal disks: the hypergeometric mean of
// how many more of a block's pieces lie there than it can do without.
double forced_share(double slow, double all, int needed, int pieces) {
  double share = 0;
  for (int among = pieces - needed + 1; among <= pieces; ++among) {
    double chance = 1;
    for (int piece = 0; piece < pieces; ++piece) {
      const double left = piece < among ? slow - piece : all - slow - (piece - among);
      const double orders = piece < among ? (pieces - piece) / (piece + 1.0) : 1;
      chance *= orders * std::max(0.0, left) / std::max(1.0, all - piece);
    }
    share += chance * (among - (pieces - needed)) / needed;
  }
  return share;
}

}  // namespace

double array_capacity(std::vector<DiskThroughput> disks, int needed, int pieces,
                      std::size_t reserve) {
  std::ranges::sort(disks, std::greater(), &DiskThroughput::reads_per_second);
  for (std::size_t lost = 0; lost < std::min(reserve, disks.size()); ++lost)
    disks[lost].reads_per_second = 0;
  std::ranges::sort(disks, {}, &DiskThroughput::reads_per_second);
  double capacity = 0;
  double stored = 0;
  for (const DiskThroughput& disk : disks) {
    capacity += disk.reads_per_second;
    stored += disk.stored;
  }

  const auto all = static_cast<double>(disks.size());
  double slow_speed = 0;
  double slow_stored = 0;
  double unreadable = 0;  // What only failed disks hold costs no time.
  for (const DiskThroughput& disk : disks) {
    slow_speed += disk.reads_per_second;
    slow_stored += disk.stored;
    const double share =
        stored > 0 ? forced_share(all * slow_stored / stored, all, needed, pieces) : 0;
    if (slow_speed == 0) unreadable = share;
    if (share > unreadable) capacity = std::min(capacity, slow_speed / (share - unreadable));
  }
  return capacity;
}

// At a load of u, a queue of equal reads is longer than n with a chance of about exp(-2n(1 - u) /
// u).
double usable_share_without_choice(double reads_per_second_and_disk) {
  constexpr double kChanceOfLateRead = 1e-5;
  // Less than others are given, since a viewer who has just started has little in hand.
  constexpr double kMaxWaitSeconds = 2;
  const double longest_queue = reads_per_second_and_disk * kMaxWaitSeconds;
  return longest_queue / (longest_queue - std::log(kChanceOfLateRead) / 2);
}

}  // namespace stripecast::scheduler
