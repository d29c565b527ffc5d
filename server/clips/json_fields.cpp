#include "server/clips/json_fields.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

const boost::json::object& as_fields(const boost::json::value& value, std::string_view what) {
  require_usage(value.is_object(), fmt::format("{} must be a JSON object", what));
  return value.get_object();
}

}  // namespace

JsonFields::JsonFields(const boost::json::value& object, std::string_view what,
                       std::initializer_list<std::string_view> known)
    : object_(as_fields(object, what)) {
  for (const auto& [key, value] : object_) {
    const std::string_view name = key;
    require_usage(std::ranges::count(known, name) > 0,
                  fmt::format("{} has no field {:?}, only {}", what, name, fmt::join(known, ", ")));
  }
}

std::optional<std::string> JsonFields::text(std::string_view name) const {
  const boost::json::value* const value = find(name);
  if (value == nullptr) return std::nullopt;
  require_usage(value->is_string(), fmt::format("{:?} must be text", name));
  return std::string(value->get_string());
}

std::optional<media::MediaTime> JsonFields::time(std::string_view name) const {
  const boost::json::value* const value = find(name);
  if (value == nullptr || value->is_null()) return std::nullopt;
  std::optional<media::MediaTime> parsed;
  if (value->is_string()) parsed = parse_clock_time(value->get_string());
  if (value->is_number())
    parsed = parse_clock_time(fmt::format("{:.6f}", value->to_number<double>()));
  require_usage(parsed.has_value(),
                fmt::format(R"({:?} must be a time such as 90.5 or "1:30.5")", name));
  return parsed;
}

const boost::json::array& JsonFields::list(std::string_view name) const {
  static const boost::json::array kNone;
  const boost::json::value* const value = find(name);
  require_usage(value == nullptr || value->is_array(), fmt::format("{:?} must be a list", name));
  return value != nullptr ? value->get_array() : kNone;
}

}  // namespace stripecast::server
