// What the keeper of an archive does with it, from beginning to end.
#include <csignal>

#include "tests/archive/archive_fixture.hpp"
#include "tests/support/fake_store.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

class Archive : public ArchiveFixture {
 protected:
  Archive() {
    make_video(folder / "tree/ident.mp4", 1, "-an");
    write_file(folder / "tree/physics/optics.fr.srt", srt_of("Bonjuor", 2, 4));
  }

  // All that a viewer or the keeper can tell of the library.
  [[nodiscard]] std::map<std::string, std::string> everything() const {
    boost::json::value listing = boost::json::parse(must_run(command("ls", {"--json"})));
    std::map<std::string, std::string> all;
    for (auto& [kind, entries] : listing.as_object()) {
      for (boost::json::value& entry : entries.as_array()) {
        const std::string name(entry.at("name").as_string());
        for (const char* count : {"views", "watched_s"}) entry.as_object().erase(count);
        all[name] = boost::json::serialize(entry);
        for (const char* file : {"subtitles-0.vtt", "chapters.vtt", "poster.jpg", "video.mp4",
                                 "video.mp4?rendition=1"})
          all[name + "/" + file] = std::to_string(std::hash<std::string>()(text_of(name, file)));
        const std::vector<std::string> urls = links(name);
        all[name + " frames"] =
            fmt::format("{}", fmt::join(frame_hashes({urls.at(kind == "clips" ? 1 : 0)}), " "));
      }
    }
    return all;
  }

  void crash_server() {
    server->signal(SIGKILL);
    std::exchange(server, nullptr)->wait();
  }

  [[nodiscard]] double count(const std::string& name, std::string_view field) const {
    return details(name).at(field).to_number<double>();
  }

  const fs::path optics = make_video(folder / "tree/physics/optics.mov", 6);
  const fs::path backup = folder / "backup";
};

TEST_F(Archive, IsImportedCorrectedSharedExportedAndRestored) {
  add(folder / "tree", {"--keep-original"});
  serve("--private --export-to " + backup.string());
  must_run(command("export", {"--all", backup}));
  edit("physics/optics",
       {"--subtitles", write_file(folder / "fixed.fr.srt", srt_of("Bonjour", 2, 4))});
  edit("physics/optics", words("--trim 1.2-5 --renditions 120 --poster 3"));
  edit("physics/optics",
       {"--title", "Optics", "--chapter", "0:00 Lenses", "--chapter", "0:02 Mirrors"});

  const std::string lecturer = make_key("lecturer", "--can view,upload --under physics");
  const std::string platform = make_key("platform", "--can link");
  EXPECT_EQ(call("PUT", "/api/clips/physics/waves", read_file(make_video(folder / "waves.mp4", 2)),
                 lecturer)
                .status,
            201);
  must_run(command("playlist set",
                   words("physics/course ident physics/optics physics/waves@1- --title Physics")));
  const auto mint = [&] {
    return std::string(
        boost::json::parse(call("POST", "/api/links/physics/course", "", platform).body)
            .at("hls")
            .as_string());
  };
  const std::string revoked = mint();
  const std::string valid = mint();
  EXPECT_EQ(get(target_of(revoked)).status, 200);
  must_run(command("link", {"--revoke", revoked}));
  const std::map<std::string, std::string> before = everything();
  EXPECT_THAT(text_of("physics/optics", "subtitles-0.vtt"),
              HasSubstr("00:00:00.800 --> 00:00:02.800\nBonjour"));

  crash_server();
  must_run(command("recover"));
  serve("--private --export-to " + backup.string());
  EXPECT_EQ(everything(), before);
  EXPECT_TRUE(eventually([&] { return count("physics/course", "views") >= 1; }));
  EXPECT_EQ(call("POST", "/api/export").status, 202);
  EXPECT_TRUE(eventually([&] { return json("/api/export").at("state") == "done"; }));
  EXPECT_EQ(json("/api/export").at("exported"), 3);
  EXPECT_EQ(must_run(command("export", {"--all", backup})),
            "kept ident\nkept physics/optics\nkept physics/waves\nkept physics/course\n");
  EXPECT_EQ(frame_hashes({backup / "physics/optics.mp4"}), slice(frame_hashes({optics}), 30, 125));
  EXPECT_EQ(probe(backup / "physics/optics - 120p.mp4", "chapter_tags=title:format_tags=title"),
            "TAG:title=Lenses\nTAG:title=Mirrors\nTAG:title=Optics\n");
  EXPECT_EQ(read_file(backup / "physics/course.m3u"),
            "#EXTM3U\n#EXTINF:1,ident\n../ident.mp4\n#EXTINF:4,Optics\n./optics.mp4\n"
            "#EXTINF:1,physics/waves\n#EXTVLCOPT:start-time=1.000\n./waves.mp4\n");

  must_run({"tar", "-C", library, "-cf", folder / "secrets.tar", "token", "keys"});
  stop();
  fs::remove_all(library);
  init("--parity 2+1 --block-size 128KiB");
  add(backup);
  must_run({"tar", "-C", library, "-xf", folder / "secrets.tar"});
  serve("--private");
  EXPECT_GE(count("physics/course", "views"), 1);
  EXPECT_EQ(everything(), before);
  EXPECT_EQ(get(target_of(revoked)).status, 403);
  EXPECT_EQ(get(target_of(valid)).status, 200);
  EXPECT_TRUE(call("GET", "/api/originals/physics/optics").body == read_file(optics));
  EXPECT_EQ(call("GET", "/api/originals/physics/optics", "", lecturer).status, 403);
  EXPECT_EQ(call("POST", "/api/export").status, 409);
}

TEST_F(Archive, CountsViewsAndWatchTimeOverRestarts) {
  add(folder / "tree");
  serve();
  EXPECT_EQ(get(http_url("ident", "poster.jpg")).status, 200);
  EXPECT_EQ(frame_hashes({"-rtsp_transport", "tcp", rtsp_url("physics/optics")}).size(), 150);
  EXPECT_TRUE(eventually([&] { return count("physics/optics", "watched_s") > 4; }));
  crash_server();
  edit("physics/optics", words("--name optics --title Optics"));
  add(optics, {"--replace"});
  must_run(command("recover"));
  EXPECT_THAT(must_run(command("ls")), testing::ContainsRegex("\noptics .* 1 +0:0[4-7] "));

  serve();
  Connection player(http_port);
  EXPECT_EQ(player.get(http_url("ident")).status, 200);
  EXPECT_EQ(get(http_url("optics")).status, 200);
  EXPECT_TRUE(eventually(
      [&] { return count("ident", "watched_s") > 0.9 && count("optics", "views") == 2; }));
  EXPECT_EQ(count("ident", "views"), 1);
}

TEST_F(Archive, IsEditedAndSharedOnAnyNodeOfACluster) {
  FakeStore store;
  init("--origin s3://films/library");
  add(folder / "tree");
  serve("--private");
  const std::string link = links("physics/optics").at(1);
  EXPECT_EQ(frame_hashes({link}).size(), 150);

  const fs::path other = folder / "other";
  const auto on_other = [&](std::string_view name, const Arguments& arguments) {
    must_run(Arguments{"env", "STRIPECAST_TOKEN=" + token()} + program + words(name) +
             Arguments{other} + arguments);
  };
  on_other("init", words("--origin s3://films/library"));
  const std::size_t blobs = store.keys("library/blobs/").size();
  on_other("edit", words("physics/optics --trim 2-4 --name optics"));
  EXPECT_EQ(store.keys("library/blobs/").size(), blobs) << "what was dropped is erased";
  on_other("edit", words("optics --title Optics"));
  on_other("playlist set", words("course ident optics"));
  EXPECT_TRUE(eventually([&] {
    return ask("/api/playlists/course").status == 200 && details("optics").at("title") == "Optics";
  }));
  EXPECT_EQ(frame_hashes({link}), slice(frame_hashes({optics}), 50, 100));
  EXPECT_EQ(frame_hashes({links("course").at(0)}).size(), 75);
  EXPECT_TRUE(text_of("physics/optics", "video.mp4") == exported("optics"));
  on_other("link", {"--revoke", link});
  EXPECT_TRUE(eventually([&] { return get(target_of(link)).status == 403; }));
  stop();
}

}  // namespace

}  // namespace stripecast::tests
