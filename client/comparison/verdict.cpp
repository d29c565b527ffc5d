#include "client/comparison/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace stripecast::client {
namespace {

using scheduler::Layout;
using scheduler::PolicyKind;

// One of the things that contenders are judged by.
struct Criterion {
  Spread ContenderResult::*figure;
  bool is_more_better;
  // A difference within either of these is too small to matter.
  double negligible_share;
  double negligible_amount;
  std::string_view advantage;
  std::string_view format;

  // Null if they are equal.
  [[nodiscard]] const ContenderResult* winner(const ContenderResult& one,
                                              const ContenderResult& other) const {
    const Spread& first = one.*figure;
    const Spread& second = other.*figure;
    if (!first.mean || !second.mean) return nullptr;
    const double gap = std::abs(*first.mean - *second.mean);
    const bool overlap = first.lowest <= second.highest && second.lowest <= first.highest;
    if (overlap || gap <= negligible_amount ||
        gap <= negligible_share * std::max(*first.mean, *second.mean))
      return nullptr;
    return (first.mean > second.mean) == is_more_better ? &one : &other;
  }

  [[nodiscard]] std::string print(const ContenderResult& result) const {
    return fmt::format(fmt::runtime(format), (result.*figure).mean.value_or(0));
  }
};

constexpr Criterion kViewers{&ContenderResult::viewers, true,    0.02, 0.5,
                             "holds more viewers",      "{:.0f}"};
constexpr std::array kCriteria{
    kViewers,
    Criterion{&ContenderResult::hiccups_per_hour, false, 0.25, 0.1, "has fewer hiccups",
              "{:.2f} an hour"},
    Criterion{&ContenderResult::startup_p95_ms, false, 0.25, 50, "starts sooner", "{:.0f} ms"},
    Criterion{&ContenderResult::seek_wait_p95_ms, false, 0.25, 50, "seeks sooner", "{:.0f} ms"}};

using Results = std::span<const ContenderResult>;

const ContenderResult* find_result(Results results, PolicyKind policy, Layout layout) {
  const auto found = std::ranges::find_if(results, [=](const ContenderResult& each) {
    return each.setup.engine.policy == policy && each.setup.library.layout == layout;
  });
  return found == results.end() ? nullptr : &*found;
}

// Such as "random starts sooner (40 ms against 900 ms)".
std::string head_to_head(const ContenderResult& one, const ContenderResult& other) {
  std::vector<std::string> clauses;
  for (const Criterion& criterion : kCriteria) {
    const ContenderResult* const winner = criterion.winner(one, other);
    if (winner == nullptr) continue;
    clauses.push_back(fmt::format("{} {} ({} against {})", name_of(winner->setup.library.layout),
                                  criterion.advantage, criterion.print(*winner),
                                  criterion.print(winner == &one ? other : one)));
  }
  if (!clauses.empty()) return fmt::to_string(fmt::join(clauses, "; "));
  return fmt::format("it is a tie ({} viewers for {} and {} for {})", kViewers.print(one),
                     name_of(one.setup.library.layout), kViewers.print(other),
                     name_of(other.setup.library.layout));
}

std::optional<std::string> compare_layouts(const ContenderResults& results,
                                           std::string_view question, PolicyKind for_round_robin,
                                           PolicyKind for_random) {
  const auto answer = [=](Results state) -> std::optional<std::string> {
    const auto* const round_robin = find_result(state, for_round_robin, Layout::kRoundRobin);
    const auto* const random = find_result(state, for_random, Layout::kRandom);
    if (round_robin == nullptr || random == nullptr) return std::nullopt;
    return head_to_head(*round_robin, *random);
  };
  const auto healthy = answer(results.healthy);
  if (!healthy) return std::nullopt;
  std::string text = fmt::format("{} With all disks, {}.", question, *healthy);
  if (const auto degraded = answer(results.degraded))
    text += fmt::format(" With a disk lost, {}.", *degraded);
  return text;
}

// Those that none beats in viewers and, of those, in anything else.
std::string best_of(Results results) {
  std::vector<const ContenderResult*> best;
  for (const ContenderResult& each : results) best.push_back(&each);
  for (const Criterion& criterion : kCriteria) {
    const std::vector rivals = best;
    std::erase_if(best, [&](const ContenderResult* each) {
      return std::ranges::any_of(
          rivals, [&](auto* rival) { return criterion.winner(*rival, *each) == rival; });
    });
  }
  std::vector<std::string> names;
  for (const auto& [policy_name, policy] : scheduler::kPolicyNames) {
    std::vector<std::string_view> layouts;
    for (const ContenderResult* each : best) {
      if (each->setup.engine.policy == policy)
        layouts.push_back(name_of(each->setup.library.layout));
    }
    if (layouts.size() == scheduler::kLayoutNames.size()) layouts = {"any layout"};
    if (!layouts.empty())
      names.push_back(fmt::format("{} on {}", policy_name, fmt::join(layouts, " or ")));
  }
  const auto viewers = [](const ContenderResult* each) { return each->viewers.mean; };
  return fmt::format("{}, with up to {} viewers", fmt::join(names, ", or "),
                     kViewers.print(*std::ranges::max(best, {}, viewers)));
}

}  // namespace

std::vector<std::string> verdict_on(const ContenderResults& results) {
  std::string choice = fmt::format("Verdict: the best is {}.", best_of(results.healthy));
  choice += results.degraded.empty()
                ? " With one copy, a lost disk takes part of nearly every clip with it."
                : fmt::format(" With a disk lost it is {}.", best_of(results.degraded));
  std::vector paragraphs{choice};
  for (const auto& paragraph :
       {compare_layouts(results, "Round-robin or random, under the server's own policy, deadline?",
                        PolicyKind::kDeadline, PolicyKind::kDeadline),
        compare_layouts(results,
                        "Round-robin in lockstep, or random with matching, as in the papers?",
                        PolicyKind::kLockstep, PolicyKind::kMatching)}) {
    if (paragraph) paragraphs.push_back(*paragraph);
  }
  return paragraphs;
}

}  // namespace stripecast::client
