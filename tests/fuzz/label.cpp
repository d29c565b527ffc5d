#include "storage/format/label.hpp"

#include "tests/fuzz/fuzz.hpp"

using namespace stripecast::storage;

void fuzz(std::string_view input) try {
  require(print_label(parse_label(input, "it")) == input);
} catch (const std::runtime_error& error) {
  require(std::string_view(error.what()).starts_with("it "));
}
