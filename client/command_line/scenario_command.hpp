#pragma once

#include <map>
#include <set>

#include "client/command_line/command.hpp"
#include "client/scenario/scenario.hpp"
#include "client/simulation/simulation.hpp"
#include "support/quantity.hpp"

namespace stripecast::client {

// What `simulate`, `compare` and `plan` share: a scenario from flags, a file and a preset. The
// first two have the papers' workload until a flag in real units is given.
class ScenarioCommand : public Command {
 protected:
  static constexpr const char* kUsualGroup = "Options";
  static constexpr const char* kRealUnitsGroup = "In real units";
  static constexpr const char* kPaperGroup = "In the papers' workload";

  ScenarioCommand(CLI::App& app, const std::string& name, const std::string& help);

  // For those that do not only search for the most viewers.
  void define_runs();
  void define_paper_workload();

  // Gives the flags that have no value yet those of the file, and then of the preset. Call it
  // first.
  void apply_settings(const std::set<std::string>& ignored_keys);
  // Throws UsageError if flags of both kinds are given.
  [[nodiscard]] bool is_in_real_units() const;

  // `usual_clips` is for when only their popularity is given.
  [[nodiscard]] Scenario make_scenario(std::optional<std::size_t> copies,
                                       std::optional<std::size_t> viewers,
                                       std::size_t usual_clips = 1000) const;
  [[nodiscard]] SimulationSettings make_paper_settings(std::optional<std::size_t> copies) const;
  [[nodiscard]] std::optional<scheduler::PolicyKind> policy() const { return policy_; }

 private:
  enum class Preset : std::uint8_t { kPaper, kFilms };

  void define_disks();
  void define_library();
  void apply(const std::map<std::string, std::string>& settings);
  [[nodiscard]] const CLI::Option* first_given_of(std::string_view group) const;
  [[nodiscard]] std::vector<DiskKind> disk_kinds() const;

  std::filesystem::path file_;
  std::optional<Preset> preset_;
  std::vector<std::size_t> disk_counts_;
  std::vector<std::uint64_t> disk_speeds_;
  std::vector<std::chrono::microseconds> seek_times_;
  std::optional<Parity> parity_;
  std::optional<scheduler::PolicyKind> policy_;
  std::optional<double> zipf_;
  bool avoids_repeats_ = false;
  std::string warm_up_;
  std::filesystem::path trace_file_;
  // These two get the flags that need no more thought.
  Scenario scenario_;
  SimulationSettings paper_;
};

}  // namespace stripecast::client
