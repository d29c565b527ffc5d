#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string_view>
#include <utility>

#include "scheduler/policies/policy.hpp"

namespace stripecast::scheduler {

enum class PolicyKind : std::uint8_t { kDeadline, kMatching, kLockstep };

inline constexpr std::array<std::pair<std::string_view, PolicyKind>, 3> kPolicyNames{
    {{"deadline", PolicyKind::kDeadline},
     {"matching", PolicyKind::kMatching},
     {"lockstep", PolicyKind::kLockstep}}};

constexpr std::string_view name_of(PolicyKind kind) {
  return kPolicyNames[static_cast<std::size_t>(kind)].first;
}

// The paper's policies read one block a viewer a round and keep no cache, to show the disks alone.
constexpr bool reads_ahead(PolicyKind kind) { return kind == PolicyKind::kDeadline; }

// A viewer in lockstep must hold its own place on every disk, so it cannot ride on another's read.
constexpr bool shares_reads(PolicyKind kind) { return kind != PolicyKind::kLockstep; }

[[nodiscard]] std::unique_ptr<Policy> make_policy(PolicyKind kind, const PolicySettings& settings);

}  // namespace stripecast::scheduler
