// How both programs read sizes, durations and names from their command lines.
#pragma once

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <string>

#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast {

// `parse` gives an optional; `expected` completes "... is not ".
template <typename Value, typename Parse>
CLI::Option* add_parsed_option(CLI::App& command, const std::string& flag, Value& value,
                               Parse parse, const std::string& expected, const std::string& help) {
  const auto store = [=, &value](const std::string& text) {
    const auto parsed = parse(text);
    if (!parsed) throw CLI::ValidationError(flag, "\"" + text + "\" is not " + expected);
    const auto& checked = *parsed;
    value = checked;
  };
  return command.add_option_function<std::string>(flag, store, help);
}

template <typename Number>
struct NumberIn {
  using Type = Number;
};
template <typename Number>
struct NumberIn<std::optional<Number>> : NumberIn<Number> {};

// `value` is a number, whose default the help gains, or an optional one.
template <typename Value, typename Number = typename NumberIn<Value>::Type>
CLI::Option* add_number_option(CLI::App& command, const std::string& flag, Value& value,
                               std::type_identity_t<Number> minimum,
                               std::type_identity_t<Number> maximum, const std::string& meaning) {
  std::string help;
  if constexpr (std::is_same_v<Value, Number>) help = fmt::format(" (default {})", value);
  help.insert(0, meaning);
  const auto parse = [minimum, maximum](std::string_view text) {
    const auto number = parse_number<Number>(text);
    return number >= minimum && number <= maximum ? number : std::nullopt;
  };
  const auto expected = fmt::format("a {}number from {} to {}",
                                    std::is_integral_v<Number> ? "whole " : "", minimum, maximum);
  return add_parsed_option(command, flag, value, parse, expected, help)->type_name("N");
}

template <typename Size>
CLI::Option* add_size_option(CLI::App& command, const std::string& flag, Size& size,
                             const std::string& help) {
  return add_parsed_option(command, flag, size, parse_size, "a size such as 512KiB or 2GiB", help)
      ->type_name("SIZE");
}

template <typename Duration>
CLI::Option* add_duration_option(CLI::App& command, const std::string& flag, Duration& duration,
                                 const std::string& help) {
  return add_parsed_option(command, flag, duration, parse_duration,
                           "a duration of up to a year, such as 250ms or 60s", help)
      ->type_name("DURATION");
}

inline CLI::Option* add_parity_option(CLI::App& command, std::optional<Parity>& parity) {
  return add_parsed_option(command, "--parity", parity, parse_parity,
                           "pieces of data and of parity, such as 4+1",
                           "Pieces of data and of parity for each block, in place of copies")
      ->type_name("R+P");
}

// `names` holds pairs of a name and its value.
template <typename Choice, typename Names>
CLI::Option* add_choice_option(CLI::App& command, const std::string& flag, Choice& choice,
                               const Names& names, const std::string& help) {
  std::string list;
  for (const auto& [name, value] : names) list += (list.empty() ? "" : "|") + std::string(name);
  const auto parse = [&names](std::string_view text) {
    const auto found = std::ranges::find_if(names, [&](auto& each) { return each.first == text; });
    return found == names.end() ? std::nullopt : std::optional(found->second);
  };
  return add_parsed_option(command, flag, choice, parse, "one of " + list, help)->type_name(list);
}

// Runs the chosen command's callback, or else returns the status to exit with.
inline std::optional<int> parse_command_line(CLI::App& app, int argc, const char* const* argv) {
  constexpr int kWrongUsage = 2;
  app.require_subcommand(0, 1);
  app.failure_message([](const CLI::App* failed, const CLI::Error& error) {
    return failed->get_name() + ": " + error.what() + "; see --help\n";
  });
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kWrongUsage;
  }
  const bool has_commands =
      !app.get_subcommands([](const CLI::App* /*any*/) { return true; }).empty();
  if (!has_commands || !app.get_subcommands().empty()) return std::nullopt;
  std::cerr << app.help();
  return kWrongUsage;
}

}  // namespace stripecast
