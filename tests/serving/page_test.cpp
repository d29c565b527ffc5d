// Runs the scenarios of tests/browser/ui, which start their own servers.
#include <fmt/format.h>

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

void run_scenarios(const std::string& name, const Arguments& settings) {
  Process node(Arguments{"env", "PROGRAMS=" STRIPECAST_PROGRAMS} + settings +
               Arguments{"node", "--test-reporter=spec",
                         fmt::format("{}/tests/browser/ui/{}.test.js", STRIPECAST_SOURCES, name)});
  ASSERT_TRUE(eventually([&] { return !node.is_running(); }, std::chrono::seconds(280)))
      << node.out();
  const Finished finished = node.wait();
  EXPECT_EQ(finished.status, 0) << finished.out << finished.err;
}

class Page : public testing::TestWithParam<std::tuple<std::string, std::string>> {};

INSTANTIATE_TEST_SUITE_P(, Page,
                         testing::Combine(testing::Values("player", "outages", "dashboard",
                                                          "library", "uploads", "login", "editing"),
                                          testing::Values("chromium", "firefox")),
                         [](const auto& each) {
                           return std::get<0>(each.param) + "_" + std::get<1>(each.param);
                         });

TEST_P(Page, Works) {
  run_scenarios(std::get<0>(GetParam()), {"BROWSER_NAME=" + std::get<1>(GetParam())});
}

class PageSamples : public testing::TestWithParam<int> {};

constexpr int kSampleShards = 3;
INSTANTIATE_TEST_SUITE_P(, PageSamples, testing::Range(0, kSampleShards + 1));

// The last shard has the files that make-awkward writes.
TEST_P(PageSamples, PlayToTheirEnds) {
  const fs::path media = STRIPECAST_SOURCES "/../shared/media";
  if (!fs::exists(media)) GTEST_SKIP() << "there are no sample files in ../shared/media";
  if (GetParam() < kSampleShards)
    return run_scenarios("samples", {"SAMPLES=" + media.string(),
                                     fmt::format("SHARD={}/{}", GetParam(), kSampleShards)});
  const TemporaryFolder folder;
  must_run({"bash", media / "make-awkward", folder.path()});
  run_scenarios("samples", {"SAMPLES=" + folder.path().string()});
}

}  // namespace
}  // namespace stripecast::tests
