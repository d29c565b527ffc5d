#pragma once

#include <boost/json.hpp>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

#include "media/time.hpp"

namespace stripecast::server {

// The fields of an object in a request. Each call throws a UsageError that names the field at
// fault.
class JsonFields {
 public:
  // `what` is such as "a chapter". It must have no other fields than the `known` ones, since a
  // change that ignored one would look like a success.
  JsonFields(const boost::json::value& object, std::string_view what,
             std::initializer_list<std::string_view> known);

  // Null if it is missing.
  [[nodiscard]] const boost::json::value* find(std::string_view name) const {
    return object_.if_contains(name);
  }
  [[nodiscard]] std::optional<std::string> text(std::string_view name) const;
  // From seconds, or from text such as "1:30". Null counts as missing.
  [[nodiscard]] std::optional<media::MediaTime> time(std::string_view name) const;
  // Empty if it is missing.
  [[nodiscard]] const boost::json::array& list(std::string_view name) const;

 private:
  const boost::json::object& object_;
};

}  // namespace stripecast::server
