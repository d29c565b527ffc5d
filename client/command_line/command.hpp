#pragma once

#include <CLI/CLI.hpp>
#include <filesystem>
#include <functional>
#include <memory>

#include "client/commands/thresholds.hpp"
#include "client/report/report.hpp"

namespace stripecast::client {

// The flags that every command has, or may have.
struct CommonFlags {
  std::uint64_t seed = 1;
  bool as_json = false;
  bool as_csv = false;
  std::filesystem::path report_file;
  std::vector<std::string> sweeps;
  Thresholds thresholds;
};

// A sub-command with its flags, which it binds to its own members.
class Command {
 public:
  using Work = std::function<Report()>;

  Command(CLI::App& app, const std::string& name, const std::string& help);
  Command(const Command&) = delete;
  Command& operator=(const Command&) = delete;
  virtual ~Command() = default;

  [[nodiscard]] bool is_chosen() const { return flags_.parsed(); }
  [[nodiscard]] const CommonFlags& common() const { return common_; }
  // In place of what the command line said. `name` has no dashes in front.
  void override_flag(const std::string& name, const std::string& value);

  // Throws UsageError for whatever can be known to be wrong without running.
  [[nodiscard]] virtual Work prepare() = 0;
  // A sentence for each threshold that the report breaks.
  [[nodiscard]] virtual std::vector<std::string> broken_by(const Report& report) const {
    return common_.thresholds.broken_by(report.json);
  }

 protected:
  [[nodiscard]] CLI::App& flags() const { return flags_; }
  [[nodiscard]] bool has(const std::string& flag) const;
  // Null unless it is one that a file or a sweep may set.
  [[nodiscard]] CLI::Option* find_setting(const std::string& name) const;
  void define_sweep();
  void define_thresholds();

 private:
  CLI::App& flags_;
  CommonFlags common_;
};

// A duration with its unit, where a bare number could be seconds or milliseconds.
[[nodiscard]] std::optional<std::chrono::microseconds> parse_time_with_unit(std::string_view text);

[[nodiscard]] std::unique_ptr<Command> define_load(CLI::App& app);
[[nodiscard]] std::unique_ptr<Command> define_simulate(CLI::App& app);
[[nodiscard]] std::unique_ptr<Command> define_compare(CLI::App& app);
[[nodiscard]] std::unique_ptr<Command> define_plan(CLI::App& app);
[[nodiscard]] std::unique_ptr<Command> define_experiment(CLI::App& app);

inline constexpr std::size_t kMillion = 1'000'000;

}  // namespace stripecast::client
