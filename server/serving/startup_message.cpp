#include "server/serving/startup_message.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <span>
#include <vector>

#include "server/access/links.hpp"

namespace stripecast::server {

void print_startup_message(const ServeOptions& options, ServerContext& context,
                           std::string_view token) {
  const BaseUrls& plain = context.base_urls(false);
  const BaseUrls& base_urls = context.base_urls(true);
  constexpr std::size_t kMaxListed = 10;
  fmt::print("serving {} at {}/ and {}/\n", context.library().folder().string(), plain.http,
             plain.rtsp);
  if (!options.tls_certificate.empty())
    fmt::print("and at {}/ and {}/\n", base_urls.http, base_urls.rtsp);
  const std::vector<storage::ClipEntry> clips = context.library().list(
      "", options.is_private ? 0 : kMaxListed + 1, "", storage::ListOf::kVideos);
  for (const storage::ClipEntry& clip :
       std::span(clips).first(std::min(clips.size(), kMaxListed))) {
    const Links links = links_to(clip.name, base_urls);
    fmt::print("\n  {}\n    {}\n    {}\n    {}\n", clip.name, links.mp4, links.hls, links.rtsp);
  }
  if (clips.size() > kMaxListed) fmt::print("\n  and more, listed at {}/\n", base_urls.http);
  if (options.is_private)
    fmt::print("\nIt is private; `stripecast link` makes links to its clips.\n");
  if (options.prints_login)
    fmt::print("\nOpen this to watch, upload and see the dashboard:\n  {}\n",
               login_link(base_urls, token));
  if (options.detaches) {
    fmt::print("\nIt goes on in the background, as process {}.\n", ::getpid());
  } else {
    fmt::print("\nCtrl-C stops the server.\n");
  }
  std::fflush(stdout);
}

}  // namespace stripecast::server
