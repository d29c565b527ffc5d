#include "support/json_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/json/serialize.hpp>
#include <boost/json/value.hpp>
#include <cmath>

namespace stripecast {
namespace {

namespace json = boost::json;

void print(const json::value& value, const std::string& line_start, std::string& out) {
  const std::string inner_start = line_start + "  ";
  if (const double* number = value.if_double()) {
    out += std::isfinite(*number) ? fmt::format("{:.12g}", *number) : "null";
  } else if (const json::object* object = value.if_object(); object && !object->empty()) {
    for (const char* separator = "{"; const auto& [key, member] : *object) {
      out += std::exchange(separator, ",") + inner_start + json::serialize(key) + ": ";
      print(member, inner_start, out);
    }
    out += line_start + "}";
  } else if (const json::array* array = value.if_array(); array && !array->empty()) {
    const bool fits_a_line = std::ranges::all_of(*array, &json::value::is_primitive);
    for (const char* separator = "["; const json::value& element : *array) {
      out += std::exchange(separator, fits_a_line ? ", " : ",");
      if (!fits_a_line) out += inner_start;
      print(element, inner_start, out);
    }
    out += fits_a_line ? "]" : line_start + "]";
  } else {
    out += json::serialize(value);
  }
}

}  // namespace

std::string print_json(const json::value& value) {
  std::string text;
  print(value, "\n", text);
  return text + "\n";
}

}  // namespace stripecast
