// A load test of the server's engine in virtual time, with its cache and admission.
#pragma once

#include "client/simulation/engine_host.hpp"

namespace stripecast::client {

// Viewers who each play one clip after another. They arrive over the ramp, which is not counted,
// and leave their first view at a random point, so that they do not stay in step.
struct EngineTrial {
  ArrayShape array;
  std::size_t viewers = 0;
  double clip_seconds = 60;
  // How far ahead of playing a viewer takes video. Zero stands for RTSP.
  double buffer_seconds = 10;
  double ramp_seconds = 15;
  double counted_seconds = 45;
  bool loses_a_disk = false;  // At the end of the ramp.
  std::uint64_t seed = 1;
};

struct EngineTrialResult {
  double playing = 0;         // On average.
  std::uint64_t hiccups = 0;  // Those in the ramp too.
  std::uint64_t refusals = 0;
  std::optional<scheduler::Limit> limit;  // Of the last refusal.
  double startup_p95_ms = 0;
  // The least that a viewer had in hand when the block that it was waiting for came.
  double least_buffer_seconds = 0;
  double bytes_per_seek = 0;
  scheduler::PolicyCounters counters;
};

[[nodiscard]] EngineTrialResult run_trial(const EngineTrial& trial);

}  // namespace stripecast::client
