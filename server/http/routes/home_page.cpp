// /: the clips, each with its links.

#include <fmt/format.h>

#include "media/text/encoding.hpp"
#include "media/text/quantity.hpp"
#include "server/clips/stored_form.hpp"
#include "server/http/routes/routes.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kClipsPerPage = 200;

constexpr std::string_view kPageStart = R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>stripecast</title>
<style>
  :root { color-scheme: light dark; font: 1rem/1.6 system-ui, sans-serif }
  body { max-width: 48rem; margin: 2rem auto; padding: 0 1rem }
  table { width: 100%; border-collapse: collapse }
  td { padding: .4rem .5rem; border-top: 1px solid #8884; overflow-wrap: anywhere }
  td + td { text-align: right; white-space: nowrap }
</style>
<h1>stripecast</h1>
)";

std::string print_row(const storage::ClipEntry& clip) {
  const boost::json::object details = describe_clip(clip);
  return fmt::format(
      "<tr><td><a href=\"clips/{0}/video.mp4\">{1}</a><td>{2}<td>{3}"
      "<td><a href=\"clips/{0}/master.m3u8\">HLS</a> · <a "
      "href=\"clips/{0}/manifest.mpd\">DASH</a>\n",
      media::percent_encode(clip.name), media::escape_markup(clip.name),
      media::print_clock_time(details.at("duration_s").as_double()),
      media::print_size(details.at("bytes").to_number<std::uint64_t>()));
}

}  // namespace

Task<> serve_home_page(Exchange& exchange) {
  const std::vector<storage::ClipEntry> clips = exchange.stage().library().list(
      exchange.request().parameter("after").value_or(""), kClipsPerPage);
  std::string page(kPageStart);
  if (clips.empty()) page += "<p>No clips here. Add some with <code>stripecast add</code>.</p>\n";
  page += "<table>\n";
  for (const storage::ClipEntry& clip : clips) page += print_row(clip);
  page += "</table>\n<p>";
  if (clips.size() == kClipsPerPage) {
    page += fmt::format("<a href=\"?after={}\">More clips</a> · ",
                        media::percent_encode(clips.back().name));
  }
  page += "<a href=\"api/stats\">Statistics</a></p>\n";
  return exchange.send_text("text/html; charset=utf-8", std::move(page));
}

}  // namespace stripecast::server
