#include "client/load/discovery.hpp"

#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <fstream>
#include <set>

#include "client/load/net/http_client.hpp"
#include "client/load/net/rtsp_client.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/host_port.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

bool is_rtsp(Protocol protocol) {
  return protocol == Protocol::kRtsp || protocol == Protocol::kRtspUdp;
}

std::vector<std::string> read_urls(std::span<const std::string> arguments) {
  std::vector<std::string> urls;
  for (const std::string& argument : arguments) {
    if (argument.find("://") != std::string::npos) {
      urls.push_back(argument);
      continue;
    }
    std::ifstream file(argument);
    require_usage(
        file.is_open(),
        fmt::format("{} is neither a URL such as http://127.0.0.1:8080 nor a file that lists URLs",
                    argument));
    for (std::string line; std::getline(file, line);) {
      std::string_view url = trim(line);
      if (url.starts_with("\xef\xbb\xbf")) url.remove_prefix(3);
      if (!url.empty() && !url.starts_with('#')) urls.emplace_back(url);
    }
  }
  require_usage(!urls.empty(), "the list has no URLs");
  for (std::string& url : urls) {
    const Url parts = split_url(url);
    const auto place = parse_host_port(parts.authority);
    require_usage(
        (parts.scheme == "http" || parts.scheme == "rtsp") && place && !place->host.empty(),
        fmt::format("{:?} is not an http:// or rtsp:// URL", url.substr(0, 200)));
    url = escape_for_request(url);
  }
  return urls;
}

Task<> fetch_into(EventLoop& loop, std::string url, std::string& body) {
  HttpClient client(loop);
  body = co_await client.fetch(std::move(url));
}

Task<> list_over_rtsp(EventLoop& loop, std::string origin, std::vector<std::string>& urls) {
  RtspClient client(loop);
  for (std::string last;;) {
    media::RtspRequest request{
        "GET_PARAMETER", origin + "/", {}, fmt::format("clips: {}\r\n", last)};
    const media::RtspResponse page = co_await client.ask(std::move(request));
    const std::string before = last;
    for (const std::string_view line : split(page.body, '\n')) {
      if (!line.starts_with("clip:")) continue;
      last = trim(split_once(line, ':').second);
      urls.push_back(fmt::format("{}/{}", origin, last));
    }
    if (last == before) break;
  }
}

Task<> try_to_reach(EventLoop& loop, std::string url) {
  TcpConnection connection(loop);
  co_await connection.connect(std::move(url));
}

std::vector<std::string> clips_of_http_server(const std::string& origin, Protocol protocol) {
  std::string prefix = origin + "/clips/";
  std::string suffix = protocol == Protocol::kHls ? "/master.m3u8" : "/video.mp4";
  if (is_rtsp(protocol)) {
    HostPort place = parse_host_port(split_url(origin).authority).value();
    place.port =
        boost::json::parse(fetch(origin + "/api/stats")).at("rtsp_port").to_number<std::uint16_t>();
    prefix = "rtsp://" + print_host_port(place) + "/";
    suffix.clear();
  }
  std::vector<std::string> urls;
  for (std::string query;;) {
    const boost::json::value page =
        boost::json::parse(fetch(fmt::format("{}/api/clips{}", origin, query)));
    for (const boost::json::value& clip : page.at("clips").as_array()) {
      urls.push_back(
          fmt::format("{}{}{}", prefix, percent_encode(clip.at("name").as_string()), suffix));
    }
    if (!page.at("next").is_string()) break;
    query = "?after=" + percent_encode(page.at("next").as_string());
  }
  return urls;
}

std::vector<std::string> clips_of_rtsp_server(const std::string& origin) {
  std::vector<std::string> urls;
  EventLoop loop;
  loop.run(list_over_rtsp(loop, origin, urls));
  return urls;
}

std::vector<std::string> clips_of(const std::string& origin, Protocol protocol) {
  std::vector<std::string> urls;
  try {
    urls = origin.starts_with("rtsp") ? clips_of_rtsp_server(origin)
                                      : clips_of_http_server(origin, protocol);
  } catch (const std::exception& error) {
    throw std::runtime_error(
        fmt::format("{} does not list its clips as stripecast does ({}); give the clips' own URLs",
                    origin, error.what()));
  }
  if (urls.empty())
    throw std::runtime_error(origin + " has no clips; add some with `stripecast add`");
  return urls;
}

}  // namespace

DiscoveredClips discover(std::span<const std::string> arguments, std::optional<Protocol> protocol) {
  const std::vector<std::string> urls = read_urls(arguments);
  const Url first = split_url(urls.front());
  const Protocol over_http = first.path.ends_with(".m3u8") ? Protocol::kHls : Protocol::kHttp;
  DiscoveredClips found{
      .protocol = protocol.value_or(first.scheme == "rtsp" ? Protocol::kRtsp : over_http)};

  std::set<std::string> reached;
  for (const std::string& url : urls) {
    const Url parts = split_url(url);
    const std::string origin = fmt::format("{}://{}", parts.scheme, parts.authority);
    const bool is_server = parts.path.size() <= 1;
    require_usage(
        (parts.scheme == "rtsp") == is_rtsp(found.protocol) ||
            (is_server && parts.scheme == "http"),
        fmt::format("{} cannot be played with --protocol {}", url, name_of(found.protocol)));
    if (reached.insert(origin).second) {
      EventLoop loop;
      loop.run(try_to_reach(loop, url));
    }
    for (std::string& clip : is_server ? clips_of(origin, found.protocol) : std::vector{url}) {
      found.clip_list.targets.push_back({std::move(clip)});
    }
  }
  return found;
}

std::string fetch(const std::string& url) {
  std::string body;
  EventLoop loop;
  loop.run(fetch_into(loop, url, body));
  return body;
}

}  // namespace stripecast::client
