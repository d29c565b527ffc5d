#include "client/scenario/scenario.hpp"

#include <fmt/format.h>

#include "client/report/report.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {
namespace {

void check_disks(const Scenario& scenario) {
  std::size_t disks = 0;
  for (const DiskKind& kind : scenario.disk_kinds) {
    disks += kind.count;
    require_usage(kind.speed.bytes_per_second >= 1000, "--disk-speed needs a unit, as in 150MB/s");
    require_usage(kind.speed.bytes_per_second <= 1e12, "--disk-speed must be at most 1TB/s");
    require_usage(kind.speed.seek_seconds <= 1, "--seek-time must be at most 1s");
  }
  require_usage(disks <= storage::kMaxDisks,
                fmt::format("a server can have at most {} disks", storage::kMaxDisks));
  const storage::Redundancy redundancy = scenario.redundancy;
  require_usage(redundancy.pieces <= disks,
                fmt::format("{0} {1} need at least {0} disks", redundancy.pieces,
                            redundancy.has_parity() ? "pieces" : "copies"));
  require_usage(!scenario.fail_at || disks > 1, "--fail-at would leave no disk");
  require_usage(scenario.fail_at < scenario.workload.duration,
                "--fail-at must be shorter than --duration");
}

void check_sizes(const Scenario& scenario) {
  const std::uint64_t block = scenario.block_size.value_or(storage::LibrarySettings().block_size);
  require_usage(block > 0 && block % storage::kChunkSize == 0 && block <= storage::kMaxBlockSize,
                "--block-size must be a multiple of 64KiB, up to 16MiB");
  const std::uint64_t extent = scenario.extent_size.value_or(block);
  require_usage(extent > 0 && extent % block == 0 && extent <= storage::kMaxExtentSize,
                fmt::format("--extent-size must be a multiple of the block size, up to {}",
                            print_size(storage::kMaxExtentSize)));
  require_usage(scenario.cache_bytes.value_or(UINT64_MAX) >= 4 * block,
                fmt::format("--cache must hold four blocks, which is {}", print_size(4 * block)));
}

}  // namespace

std::vector<storage::DiskSpeed> Scenario::disks() const {
  std::vector<storage::DiskSpeed> all;
  for (const DiskKind& kind : disk_kinds) all.insert(all.end(), kind.count, kind.speed);
  return all;
}

double Scenario::raw_viewers() const {
  double bytes_per_second = 0;
  for (const DiskKind& kind : disk_kinds)
    bytes_per_second += static_cast<double>(kind.count) * kind.speed.bytes_per_second;
  return 8 * bytes_per_second / bits_per_second;
}

void check(const Scenario& scenario) {
  using scheduler::PolicyKind;
  using namespace std::chrono_literals;
  check(scenario.workload);
  check_disks(scenario);
  check_sizes(scenario);
  require_usage(scenario.bits_per_second >= 1000, "--bit-rate needs a unit, as in 5Mb/s");
  require_usage(scenario.raw_viewers() >= 1,
                "all the disks together are slower than the bit rate of one clip");
  require_usage(scenario.network_bits_per_second.value_or(HUGE_VAL) >= scenario.bits_per_second,
                "--network is slower than the bit rate of one clip; it needs a unit, as in 25Gb/s");
  require_usage(scenario.clip_length >= 1s && scenario.clip_length <= 1000h,
                "--clip-length must be from 1s to 1000h");
  require_usage(!has_segments(scenario.workload.protocol),
                "a simulated viewer reads one stream, so --protocol must be http or rtsp");
  if (scenario.policy != PolicyKind::kLockstep) return;
  require_usage(!scenario.redundancy.has_parity(), "the policy lockstep needs copies, not parity");
  require_usage(!scenario.layout || scenario.layout == scheduler::Layout::kRoundRobin,
                "the policy lockstep needs the layout round-robin");
}

std::string describe_disks(const Scenario& scenario) {
  std::vector<std::string> kinds;
  kinds.reserve(scenario.disk_kinds.size());
  for (const DiskKind& kind : scenario.disk_kinds) {
    kinds.push_back(fmt::format("{} of {:.4g} MB/s and {:.3g} ms a seek",
                                print_count(kind.count, "modelled disk"),
                                kind.speed.bytes_per_second / 1e6, kind.speed.seek_seconds * 1000));
  }
  std::string text = fmt::to_string(fmt::join(kinds, ", and "));
  if (scenario.fail_at)
    text +=
        fmt::format(", of which the first dies at {:g} s", media::to_seconds(*scenario.fail_at));
  text += "; " +
          copies_in_words(scenario.redundancy.pieces, static_cast<int>(scenario.redundancy.needed));
  if (const auto network = scenario.network_bits_per_second)
    text += fmt::format("; a network of {:.4g} Gb/s", *network / 1e9);
  return text;
}

std::string describe_clips(const Scenario& scenario) {
  const std::string kind =
      fmt::format("of {} at {:.4g} Mb/s", print_clock_time(media::to_seconds(scenario.clip_length)),
                  scenario.bits_per_second / 1e6);
  if (const auto& trace = scenario.workload.trace)
    return fmt::format("{}, {} unless the trace says", print_count(trace->clips.size(), "clip"),
                       kind);
  if (!scenario.clips) return fmt::format("clips {}, none of them shared", kind);
  return fmt::format("{} {}, {}", print_count(*scenario.clips, "clip"), kind,
                     describe_popularity(scenario.workload));
}

}  // namespace stripecast::client
