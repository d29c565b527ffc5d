#include "client/workload/trace.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "support/error.hpp"
#include "support/text_file.hpp"
#include "tests/support/files.hpp"

namespace stripecast::client {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;

TEST(Trace, ReadsATableHoweverItWasSaved) {
  const std::string plain =
      "arrival_s,clip,start_s,watched_s\n12.5,b,,\n10,\"a, \"\"1\"\"\",3,4.5\n";
  std::string utf16 = "\xff\xfe";
  for (const char each : plain) utf16 += {each, '\0'};
  const TemporaryFolder folder;
  for (const std::string& text :
       {plain, utf16, "\xef\xbb\xbf" + plain,
        "Arrival_s, clip ,start_s,watched_s\r\n\r\n12.5,b\r\n10,\"a, \"\"1\"\"\",3,4.5"s,
        "watched_s;note;clip;arrival_s;start_s\n;x;b;12,5;\n4,5;y;\"a, \"\"1\"\"\";10;3\n;;;;\n"s,
        "arrival_s\tclip\tstart_s\twatched_s\n12.5\tb\n10\t\"a, \"\"1\"\"\"\t3\t4.5\n"s}) {
    const Trace trace =
        parse_trace(read_text_file(tests::write_file(folder / "trace", text), 1000));
    EXPECT_EQ(trace.clips, (std::vector<TracedClip>{{"b"}, {"a, \"1\""}})) << text;
    EXPECT_EQ(trace.views, (std::vector<TracedView>{{0s, 1, 3s, 4500ms}, {2500ms, 0}})) << text;
  }
}

TEST(Trace, NamesWhatIsWrong) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "neither a table"},
      {"time,name\n1,a\n", "arrival_s and clip"},
      {"arrival_s,clip\n", "no views"},
      {"arrival_s,clip\n1,a\nsoon,b\n", "line 3: arrival_s must be a plain number"},
      {"arrival_s,clip\n-1,a\n", "line 2"},
      {"arrival_s,clip\n1e300,a\n", "line 2"},
      {"arrival_s,clip\n1,\n", "line 2 has no clip"},
      {"arrival_s,clip\n1,a,b\n", "more fields"},
      {"arrival_s,clip\n1,\"a\n", "line 2"}};
  for (const auto& each : cases) {
    EXPECT_THAT([&] { return parse_trace(each.first); },
                testing::ThrowsMessage<UsageError>(testing::HasSubstr(each.second)));
  }
}

}  // namespace
}  // namespace stripecast::client
