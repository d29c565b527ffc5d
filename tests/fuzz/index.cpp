#include "media/index/mp4_timeline.hpp"
#include "media/index/outline.hpp"
#include "media/index/sample.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace stripecast::media;

void fuzz(std::string_view input) try {
  if (input.size() >= kSampleRecordSize) (void)parse_record(input);
  if (input.starts_with('{')) {
    const std::string printed = print_outline(parse_outline(input));
    require(print_outline(parse_outline(printed)) == printed);
  } else {
    (void)read_mp4_timeline(input, 100'000).time_at(5000);
  }
} catch (const std::runtime_error& error) {
  require(*error.what() != '\0');
}
