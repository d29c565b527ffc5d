#include "support/sandbox.hpp"
#include "tests/site/site_fixture.hpp"
#include "tests/support/ffmpeg.hpp"

namespace stripecast::tests {
namespace {

using Confinement = SiteFixture;

// An ffmpeg that works only if it finds itself confined stands in for one that a file has taken
// over.
TEST_F(Confinement, HoldsForEveryFfmpegThatReadsAUsersFile) {
  if (!can_confine_files()) GTEST_SKIP() << "This kernel has no Landlock.";
  const fs::path video = make_video(folder / "clip.avi", 1, "-c:v mpeg4 -c:a pcm_s16le");
  ffmpeg({"-i", video, "-frames:v", "1", folder / "clip.png"});
  init();
  const fs::path wrapper =
      write_file(folder / "programs/ffmpeg",
                 fmt::format(R"(#!/bin/bash
    refuse() {{ echo "not confined: $1" >&2; exit 1; }}
    cat '{0}/token' && refuse reading
    echo >'{0}/written' && refuse writing
    [[ $( (: </dev/tcp/127.0.0.1/{2}) 2>&1) == *"not permitted"* ]] || refuse sockets
    [[ -z $AWS_SECRET_ACCESS_KEY ]] || refuse variables
    (($(ulimit -d) == {1} && $(nice) >= 10)) || refuse limits
    PATH=${{PATH#*:}} exec ffmpeg "$@")",
                             library.string(), kMaxSandboxMemory / 1024, free_port()));
  fs::permissions(wrapper, fs::perms::owner_all);
  EXPECT_THAT(run({wrapper}).err, testing::HasSubstr("not confined"));
  program = Arguments{
      "env", "LC_ALL=C", "AWS_SECRET_ACCESS_KEY=hush",
      fmt::format("PATH={}:{}", wrapper.parent_path().string(), std::getenv("PATH")), kStripecast};

  add(video, words("--renditions 120"));
  must_run(command("edit", words("clip --renditions 144")));
  serve();
  EXPECT_TRUE(json("/api/clips/clip").at("has_poster").as_bool());
  for (const char* file : {"poster.jpg", "poster.jpg?t=0.5"})
    EXPECT_EQ(get(http_url("clip", file)).status, 200) << file;
  write_file(wrapper, "#!/bin/sh\nexit 1");
  EXPECT_EQ(get(http_url("clip", "poster.jpg?t=0.7")).status, 500);
}

}  // namespace
}  // namespace stripecast::tests
