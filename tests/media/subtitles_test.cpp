#include "media/subtitles/subtitles.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "media/sidecars/sidecars.hpp"
#include "media/subtitles/subtitle_parser.hpp"
#include "support/charset.hpp"
#include "support/encoding.hpp"
#include "support/language.hpp"
#include "tests/support/process.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;

TEST(Subtitles, BecomeWebVtt) {
  struct Case {
    const char* name;
    const char* text;
    const char* cues;
  };
  const std::vector<Case> cases{
      {"SubRip",
       "1\n00:00:01,000 --> 00:00:02,5 X1:4\n<I>Hi</I> <font color=red>you</font>\n{\\an8}there\n",
       "\n00:00:01.000 --> 00:00:02.500 line:0\n<i>Hi</i> you\nthere\n"},
      {"SubRip with a box", "00:00:01,000 --> 00:00:02,000 X1:80 X2:280 Y1:48 Y2:90\na",
       "\n00:00:01.000 --> 00:00:02.000 line:10% position:25%\na\n"},
      {"positions by style and by tag",
       "PlayResX: 1000\nPlayResY: 500\n[V4+ Styles]\nFormat: Name, Alignment, Encoding\nStyle: "
       "Sign,9,0\n[Events]\nFormat: Start, End, Style, Text\n"
       "Dialogue: 0:00:01.00,0:00:02.00,Sign,a\nDialogue: "
       "0:00:02.00,0:00:03.00,Sign,{\\alpha&H00&\\an7\\pos(100,250)}b\nDialogue: "
       "0:00:03.00,0:00:04.00,Sign,{\\a2}c\n",
       "\n00:00:01.000 --> 00:00:02.000 line:0 align:right\na\n\n00:00:02.000 --> 00:00:03.000 "
       "line:50% position:10% align:left\nb\n\n00:00:03.000 --> 00:00:04.000\nc\n"},
      {"SubRip with empty lines anywhere or nowhere",
       "2\n0:00:03.000-->0:00:04.000\n\n1984\n\n\n1\n00:00:01,000 --> "
       "00:00:02,000\na\n3\n00:00:05,000 --> 00:00:06,000\nb",
       "\n00:00:01.000 --> 00:00:02.000\na\n\n00:00:03.000 --> 00:00:04.000\n1984\n\n00:00:05.000 "
       "--> 00:00:06.000\nb\n"},
      {"text stays text", "00:00:01,000 --> 00:00:02,000\n<script>1 < 2 & 3 --> 4 &amp;</script>",
       "\n00:00:01.000 --> 00:00:02.000\n&lt;script&gt;1 &lt; 2 &amp; 3 --&gt; 4 "
       "&amp;&lt;/script&gt;\n"},
      {"WebVTT",
       "WEBVTT\n\nNOTE x\n\nname\n00:01.000 --> 00:02.000 line:0 region:r\n<v Ann>Hi<00:01.500> "
       "all\n\nNOTE y\n",
       "\n00:00:01.000 --> 00:00:02.000 line:0\nHi all\n"},
      {"SubStation Alpha",
       "[Events]\nFormat: Start, End, Text\nComment: 0:00:00.00,0:00:09.00,no\n"
       "Dialogue: 0:00:01.50,0:00:02.00,{\\i1\\pos(1,2)}a, b{\\i0}\\N\\N{\\b1}<c>\n"
       "Dialogue: 0:00:03.00,0:00:04.00,{\\p1}m 0 0 l 1 1{\\p0}\n",
       "\n00:00:01.500 --> 00:00:02.000 line:0% position:0%\n<i>a, b</i>\n<b>&lt;c&gt;</b>\n"},
      {"backwards or unreadable times", "00:00:02,000 --> 00:00:01,000\na\n\nx --> y\n", ""},
      {"nothing", "", ""}};
  for (const Case& each : cases) {
    const std::vector<Cue> cues = parse_subtitles(each.text);
    EXPECT_EQ(print_webvtt(cues), std::string("WEBVTT\n") + each.cues) << each.name;
    EXPECT_EQ(parse_subtitles(print_webvtt(cues)), cues) << each.name;
  }
}

TEST(Subtitles, NeverKeepSequencesBeyondUnicode) {
  for (const char* bytes : {"\xfb\xae\xae\xae\xae", "\xf5\x80\x80\x80", "\xf4\x90\x80\x80"})
    EXPECT_TRUE(is_utf8(to_plain_utf8(bytes, "")));
  EXPECT_EQ(to_plain_utf8("\xf4\x8f\xbf\xbd", ""), "\xf4\x8f\xbf\xbd");
}

TEST(Subtitles, AreReadHoweverTheyWereSaved) {
  struct Case {
    const char* language;
    const char* text;
    std::vector<const char*> encodings;
  };
  const std::vector<Case> cases{
      {"fr",
       "Un œuf coûte 2 €.",
       {"UTF-8", "CP1252", "UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32", "UTF-32BE"}},
      {"", "Déjà fermé", {"ISO-8859-1"}},
      {"ru", "Кафе уже закрыто.", {"CP1251", "KOI8-R"}},
      {"pl", "Zażółć gęślą jaźń", {"CP1250", "ISO-8859-2"}},
      {"el", "Καλημέρα", {"CP1253"}},
      {"he", "שלום", {"CP1255"}},
      {"ja", "カフェは閉まりました。", {"CP932", "EUC-JP"}},
      {"zh", "咖啡馆已经关门了。", {"GBK"}},
      {"zh-TW", "咖啡館已經關門了。", {"BIG5"}},
      {"ko", "카페가 문을 닫았습니다.", {"CP949"}}};
  const TemporaryFolder folder;
  for (const Case& each : cases) {
    for (const char* encoding : each.encodings) {
      for (const std::string end : {"\n", "\r\n", "\r", "\r\r\n"}) {
        const auto file = tests::write_file(
            folder / "text", std::string("12").append(end).append(each.text).append(end));
        const std::string saved = tests::must_run({"iconv", "-f", "UTF-8", "-t", encoding, file});
        EXPECT_EQ(to_plain_utf8(saved, each.language), std::string("12\n") + each.text + "\n")
            << encoding;
      }
    }
  }
  EXPECT_EQ(to_plain_utf8("\xef\xbb\xbfé", ""), "é");
}

TEST(Subtitles, InAnOldEncodingAreRecognisedWithoutALanguage) {
  const std::vector<std::pair<const char*, std::vector<const char*>>> cases{
      {"Кафе уже закрыто, приходите завтра утром. Я не знаю, где он живёт.",
       {"CP1251", "KOI8-R", "CP866"}},
      {"Το καφενείο έχει κλείσει, ελάτε αύριο το πρωί. Δεν ξέρω πού μένει.", {"CP1253"}},
      {"בית הקפה כבר סגור, תבואו מחר בבוקר. אני לא יודע איפה הוא גר.", {"CP1255"}},
      {"カフェはもう閉まりました。明日の朝に来てください。", {"CP932", "EUC-JP"}},
      {"Kavárna už je zavřená, přijďte zítra ráno. Nevím, kde bydlí, ale určitě se brzy vrátí "
       "domů.",
       {"CP1250"}},
      {"Le café est déjà fermé, revenez très tôt. Je ne sais pas où il était l'été dernier, à Noël "
       "même.",
       {"CP1252"}}};
  const TemporaryFolder folder;
  for (const auto& [text, encodings] : cases) {
    for (const char* encoding : encodings) {
      const std::string saved = tests::must_run(
          {"iconv", "-f", "UTF-8", "-t", encoding, tests::write_file(folder / "text", text)});
      EXPECT_EQ(to_plain_utf8(saved, ""), text) << encoding;
      EXPECT_TRUE(guess_encoding(saved, "")) << encoding;
    }
    EXPECT_EQ(guess_encoding(text, ""), std::nullopt);
  }
}

TEST(SubtitleName, TellsTheLanguageTheRoleAndTheTitle) {
  constexpr TrackRole kSdh = TrackRole::kHearingImpaired;
  const std::vector<std::pair<const char*, SubtitleTrack>> cases{
      {"", {}},
      {".FR", {"fr"}},
      {".ger", {"de"}},
      {".Deutsch", {"de"}},
      {".pob", {"pt-BR"}},
      {".pt_br.forced", {"pt-BR", true}},
      {"_de", {"de"}},
      {" - Français (forced)", {"fr", true}},
      {".en.2", {"en"}},
      {"2_English", {"en"}},
      {".hi", {"hi"}},
      {".en.hi", {"en", false, {"", kSdh}}},
      {".en-cc", {"en", false, {"", kSdh}}},
      {".English - SDH", {"en", false, {"", kSdh}}},
      {".default.en", {"en", false, {}, true}},
      {".Commentary.en", {"en", false, {"Commentary", TrackRole::kCommentary}}},
      {".Take it or no", {"", false, {"Take it or no"}}},
      {".dvd.nl", {"nl", false, {"dvd"}}}};
  for (const auto& [name, track] : cases) EXPECT_EQ(parse_subtitle_name(name).track, track) << name;
}

TEST(SidecarFinder, GivesEachFileToTheVideoThatItIsNamedAfter) {
  const TemporaryFolder folder;
  for (const char* name :
       {"a.b.mkv", "a.b.part2.mkv", "a.b.srt", "A.B.FR.SRT", "a.b.mkv.de.srt", "a.b.part2.en.srt",
        "a.bc.srt", "a.srt", "a.b.jpg", "a.b-poster.jpg", "folder.jpg", "Subs/a.b.it.srt",
        "Subs/English.srt", "Subs/a.b/2_Dutch.srt", "alone/film.mkv", "alone/folder.jpg",
        "alone/subs/English.srt", "alone/film.de.ac3"})
    tests::write_file(folder / name, "");
  const auto languages = [](const Sidecars& sidecars) {
    std::string all;
    for (const SubtitleFile& file : sidecars.subtitles) all += file.track.language + ";";
    return all;
  };
  const Sidecars among_others = SidecarFinder().of(folder / "a.b.mkv");
  EXPECT_EQ(languages(among_others), "fr;de;;it;nl;");
  EXPECT_EQ(among_others.poster, folder / "a.b.jpg");
  EXPECT_EQ(among_others.notes,
            std::vector<std::string>{"a.b-poster.jpg is left out: the poster is a.b.jpg"});
  const Sidecars alone = SidecarFinder().of(folder / "alone" / "film.mkv");
  EXPECT_EQ(languages(alone), "en;");
  EXPECT_EQ(alone.poster, folder / "alone" / "folder.jpg");
  EXPECT_EQ(alone.notes.size(), 1);
}

TEST(Language, BecomesATag) {
  const std::vector<std::pair<const char*, const char*>> cases{
      {"fre", "fr"},        {"FRA", "fr"},    {"German", "de"}, {"zh_hant_tw", "zh-Hant-TW"},
      {"es-419", "es-419"}, {"haw", "haw"},   {"und", ""},      {"1252", ""},
      {"en-\"x", ""},       {"director", ""}, {"Tagalog", "tl"}};
  for (const auto& [text, tag] : cases) EXPECT_EQ(language_tag(text), tag) << text;
  EXPECT_EQ(language_name("pt-BR"), "Portuguese (BR)");
}

}  // namespace
}  // namespace stripecast::media
