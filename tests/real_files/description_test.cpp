// What describes a film, inside its file and beside it, and its name.
#include "support/encoding.hpp"
#include "tests/support/clip_fixture.hpp"

namespace stripecast::tests {
namespace {

namespace json = boost::json;
using namespace std::string_literals;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

constexpr const char* kCue = "1\n00:00:01,000 --> 00:00:02,000\nHello\n";

class Descriptions : public ClipFixture {};

TEST_F(Descriptions, TitlesChaptersAndRolesReachEveryFormat) {
  write_file(folder / "tags",
             ";FFMETADATA1\ntitle=<Tom> & "
             "\"Jerry\"\ndescription=One\\\nTwo\nartist=Someone\nlocation=+48.8+002.3/\n"
             "[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=15\ntitle=Début\n[CHAPTER]\nTIMEBASE=1/"
             "10\nSTART=15\nEND=40\ntitle=a --> <b>\n");
  make_video(folder / "plain.mp4", 4);
  for (const auto& [file, codec] :
       {std::pair("a.mkv", "copy"), {"b.mp4", "copy"}, {"c.mkv", "flac"}}) {
    const std::string said = take(
        make(
            file,
            "-i {0}/plain.mp4 -i {0}/tags -map_metadata 1 -map 0 -map 0:a -map 0:a -c:v copy "
            "-metadata:s:a language=eng "
            "-metadata:s:a:1 title=Commentary -disposition:a:1 0 -disposition:a:2 visual_impaired+descriptions -c:a "s +
                codec),
        "--renditions 120");
    EXPECT_THAT(said, AllOf(HasSubstr("these tags are left out: location"), Not(HasSubstr("data"))))
        << file;
    const json::value clip = details();
    EXPECT_EQ(clip.at("title"), "<Tom> & \"Jerry\"");
    EXPECT_EQ(clip.at("description"), "One\nTwo");
    EXPECT_EQ(clip.at("chapters"),
              json::parse(R"([{"start_s":0,"title":"Début"},{"start_s":1.5,"title":"a --> <b>"}])"))
        << file;
    EXPECT_EQ(clip.at_pointer("/tracks/2/title"), "Commentary") << file;
    EXPECT_EQ(clip.at_pointer("/tracks/3/role"), "description") << file;
    EXPECT_THAT(
        probe(url(),
              "format_tags:chapter=start_time:chapter_tags:stream_tags=handler_name:stream_"
              "disposition=comment"),
        AllOf(HasSubstr("title=<Tom>"), HasSubstr("artist=Someone"),
              HasSubstr("start_time=1.500000\nTAG:title=a --> <b>"),
              HasSubstr("comment=1\nTAG:handler_name=Commentary"), Not(HasSubstr("location"))));
    EXPECT_THAT(
        body("master.m3u8"),
        AllOf(HasSubstr(R"(com.apple.hls.title",VALUE="<Tom> & 'Jerry'")"),
              HasSubstr(R"(VALUE="One Two")"),
              HasSubstr(R"(NAME="Commentary",LANGUAGE="en",DEFAULT=NO,AUTOSELECT=NO)"),
              testing::ContainsRegex("NAME=\"English, audio description\"[^\n]*describes-video")));
    EXPECT_EQ(json::parse(body(version_of("clip") + "-0-0-0.chapters.json"))
                  .at_pointer("/1/titles/0/title"),
              "a --> <b>");
    EXPECT_THAT(body("manifest.mpd"),
                AllOf(HasSubstr("<Title>&#60;Tom&#62; &#38;"),
                      HasSubstr(R"(presentationTime="1500">a --&#62;)"),
                      HasSubstr(R"(value="commentary")"), HasSubstr(R"(value="description")")));
    EXPECT_THAT(body("chapters.vtt?start=1&exact=true"),
                HasSubstr("00:00:00.500\nDébut\n\n00:00:00.500 --> 00:00:03.0"));
  }
  watch_in_browser("hls.js", url("master.m3u8"), "play seek=3 end");
  watch_in_browser("dash.js", url("manifest.mpd"), "play seek=3 end");
  watch_in_browser("video", url(), "play seek=3 end");
}

TEST_F(Descriptions, CaptionsInTheVideoAreDeclared) {
  // Before each frame: "resume direct captioning", then "Hi", as ATSC A/53 user data.
  const std::string captions =
      "\0\0\1\6\4\x11\xb5\0\x31GA94\3\x42\xff\xfc\x94\x29\xfc\xc8\xe9\xff\x80"s;
  std::string stream = read_file(make_video(folder / "a.h264", 2, "-an -bf 0"));
  for (const std::string& slice : {"\0\0\1\x65"s, "\0\0\1\x41"s}) {
    for (std::size_t at = 0; (at = stream.find(slice, at)) != std::string::npos;
         at += captions.size() + 1)
      stream.insert(at, captions);
  }
  write_file(folder / "a.h264", stream);
  for (const fs::path& source : {make("a.ts", "-i {0}/a.h264 -c copy"), folder / "a.h264"}) {
    EXPECT_THAT(take(source), HasSubstr("CEA-608"));
    EXPECT_EQ(details().at_pointer("/tracks/0/captions"), json::array{"CC1"});
    for (const char* master : {"master.m3u8", "ts.m3u8"})
      EXPECT_THAT(body(master), AllOf(HasSubstr(R"(INSTREAM-ID="CC1")"),
                                      HasSubstr(R"(CLOSED-CAPTIONS="captions")")));
    EXPECT_THAT(body("manifest.mpd"), HasSubstr(R"(cea-608:2015" value="CC1=und")"));
  }
}

TEST_F(Descriptions, FilesBesideAVideoAreTakenOrNamed) {
  const fs::path film = make_video(folder / "in" / "film.mkv", 3);
  for (const char* name : {"film.en.sdh.srt", "film.Commentary.en.srt", "film_de.srt",
                           "Subs/film.fr.srt", "film.en.sup", "film 2.srt"})
    write_file(folder / "in" / name, kCue);
  write_file(folder / "in" / "film.es.sub", "{25}{50}Hola|amigo\n{51}{60}a\n{61}{70}b\n");
  write_file(folder / "in" / "film.it.smi",
             "<SAMI><BODY>\n<SYNC Start=1000><P>Ciao\n<SYNC Start=2000><P>&nbsp;\n</BODY></SAMI>");
  write_file(folder / "text",
             "1\n00:00:01,000 --> 00:00:02,000\nКафе уже закрыто, приходите завтра утром.\n");
  write_file(folder / "in" / "film.srt",
             must_run({"iconv", "-f", "UTF-8", "-t", "CP1251", folder / "text"}));
  write_file(folder / "in" / "film.nfo",
             "<movie><title>Été</title><plot>It rains.</plot></movie>\nhttps://example.org/");
  make("in/film.png", "-f lavfi -i color=blue:s=200x300 -frames:v 1");
  EXPECT_THAT(
      take(film),
      AllOf(HasSubstr("film.srt is not Unicode, and is read as WINDOWS-1251, which is a guess"),
            HasSubstr("film.en.sup is left out: its subtitles are pictures"),
            HasSubstr("film 2.srt is left out")));
  EXPECT_EQ(details().at("subtitles"), json::parse(R"([
      {"language":"en","forced":false,"title":"Commentary","role":"commentary"}, {"language":"en","forced":false,"role":"hearing_impaired"},
      {"language":"es","forced":false}, {"language":"it","forced":false}, {"language":"","forced":false},
      {"language":"de","forced":false}, {"language":"fr","forced":false}])"));
  EXPECT_THAT(body("master.m3u8"),
              testing::ContainsRegex("NAME=\"English, SDH\"[^\n]*describes-music-and-sound"));
  EXPECT_THAT(body("subtitles-2.vtt"), HasSubstr("00:00:01.000 --> 00:00:02.000\nHola\namigo\n"));
  EXPECT_THAT(body("subtitles-3.vtt"), HasSubstr("00:00:01.000 --> 00:00:02.000\nCiao\n"));
  EXPECT_THAT(body("subtitles-4.vtt"), HasSubstr("Кафе уже закрыто"));
  EXPECT_EQ(details().at("title"), "Été");
  EXPECT_EQ(probe(url("poster.jpg?width=100"), "stream=width,height"), "width=100\nheight=150\n");
  EXPECT_EQ(probe(url("poster.jpg?width=100&t=1"), "stream=width,height"),
            "width=100\nheight=76\n");
}

TEST_F(Descriptions, ASongsCoverIsItsPoster) {
  make("cover.jpg", "-f lavfi -i color=blue:s=300x300 -frames:v 1");
  fs::create_directory(folder / "in");
  take(make(
      "in/song.mp3",
      "-f lavfi -i sine=d=3 -i {0}/cover.jpg -map 0 -map 1 -c:v copy -disposition:v attached_pic"));
  EXPECT_EQ(probe(url("poster.jpg"), "stream=width,height"), "width=300\nheight=300\n");
}

TEST_F(Descriptions, AFoldersRubbishIsLeftOutAndNamed) {
  const std::string video = read_file(make_video(folder / "in" / "kept.mp4", 1));
  for (const char* name : {"@eaDir/kept.mp4/SYNOPHOTO_FILM_M.mp4", "#recycle/gone.mp4",
                           "a/$RECYCLE.BIN/gone.mp4", "@Recycle/gone.mp4", ".Trash-1000/gone.mp4"})
    write_file(folder / "in" / name, video);
  write_file(folder / "in" / "kept.en.srt", kCue);
  write_file(folder / "in" / "lost.en.srt", kCue);
  EXPECT_THAT(run(command("add", {folder / "in"})).err,
              AllOf(HasSubstr("#recycle is left out"), HasSubstr("lost.en.srt is left out"),
                    Not(HasSubstr("kept.en.srt"))));
  EXPECT_THAT(clip_names(), testing::ElementsAre("kept"));
}

TEST_F(Descriptions, NamesMatchInAnyNormalForm) {
  const std::string typed = "été/Ärger";
  const std::string from_mac = "e\u0301te\u0301/A\u0308rger";
  const std::string mixed = "été/A\u0308rger";
  const fs::path video = make_video(folder / "A\u0308rger.mp4", 1);
  write_file(folder / "Ärger.de.srt", kCue);
  add(video, {"--name", mixed});
  for (const std::string& name : {typed, from_mac, mixed}) {
    EXPECT_EQ(get(http_url(name, "subtitles-0.vtt")).status, 200);
    EXPECT_EQ(frame_hashes({"-rtsp_transport", "tcp", rtsp_url(name)}).size(), 25);
  }
  expect_failure(run(command("add", {video, "--name", typed})), "is taken");
  add(video, {"--name", from_mac, "--replace"});
  std::string link = must_run(command("link", {from_mac, "--page"}));
  link = link.substr(0, link.find("/clips/")) + "/clips/" + percent_encode(typed) + "/video.mp4";
  EXPECT_EQ(get(link).status, 200);
  must_run(command("rm", {typed}));
  EXPECT_THAT(clip_names(), testing::IsEmpty());
}

}  // namespace
}  // namespace stripecast::tests
