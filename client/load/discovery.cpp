#include "client/load/discovery.hpp"

#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <map>
#include <set>

#include "client/load/net/http_client.hpp"
#include "client/load/net/rtsp_client.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/host_port.hpp"
#include "support/text_file.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

// One with a base path is known by the slash at its end.
bool is_server(std::string_view url) {
  const Url parts = split_url(url);
  return parts.path.size() <= 1 ||
         (parts.scheme.starts_with("http") && parts.path.ends_with('/') && parts.query.empty());
}

std::vector<std::string> read_urls(std::span<const std::string> arguments) {
  constexpr std::size_t kMaxListBytes = 256 << 20;
  std::vector<std::string> urls;
  for (const std::string& argument : arguments) {
    if (argument.find("://") != std::string::npos) {
      urls.push_back(argument);
      continue;
    }
    require_usage(
        std::filesystem::exists(argument),
        fmt::format("{} is neither a URL such as http://127.0.0.1:8080 nor a file that lists URLs",
                    argument));
    const std::string text = read_text_file(argument, kMaxListBytes);
    for (const std::string_view line : split(text, '\n')) {
      if (!line.starts_with('#')) urls.emplace_back(line);
    }
  }
  require_usage(!urls.empty(), "the list has no URLs");
  return urls;
}

Target to_target(const std::string& url, const DiscoverySettings& settings) {
  static const std::set<std::string_view> schemes{"http", "https", "rtsp", "rtsps"};
  Target target{escape_for_request(without_credentials(url))};
  const Url parts = split_url(target.url);
  const auto place = parse_host_port(parts.authority);
  require_usage(schemes.contains(parts.scheme) && place && !place->host.empty(),
                fmt::format("{:?} is not an http://, https://, rtsp:// or rtsps:// URL",
                            without_credentials(url).substr(0, 200)));

  const std::string_view authority = split_url(url).authority;
  const std::string& token =
      settings.token.empty() && is_server(url) ? settings.stripecast_token : settings.token;
  if (const std::size_t mark = authority.rfind('@'); mark != std::string_view::npos) {
    target.authorization = "Basic " + to_base64(percent_decode(authority.substr(0, mark)));
  } else if (!token.empty()) {
    target.authorization = "Bearer " + token;
  }
  return target;
}

Protocol protocol_of(std::string_view url) {
  if (url.starts_with("rtsp")) return Protocol::kRtsp;
  const std::string path = to_lower(split_url(url).path);
  if (path.ends_with(".mpd")) return Protocol::kDash;
  return path.ends_with(".m3u8") ? Protocol::kHls : Protocol::kHttp;
}

Task<> fetch_into(EventLoop& loop, const Target& target, std::string& body) {
  HttpClient client(loop, target);
  body = co_await client.fetch(target.url);
}

Task<> list_over_rtsp(EventLoop& loop, const Target& server, std::vector<std::string>& names) {
  RtspClient client(loop, server);
  for (std::string last;;) {
    media::RtspRequest request{
        "GET_PARAMETER", origin_of(server.url) + "/", {}, fmt::format("clips: {}\r\n", last)};
    const media::RtspResponse page = co_await client.ask(std::move(request));
    const std::string before = last;
    for (const std::string_view line : split(page.body, '\n')) {
      if (!line.starts_with("clip:")) continue;
      last = trim(split_once(line, ':').second);
      names.push_back(percent_decode(last));
    }
    if (last == before) break;
  }
}

Task<> try_to_reach(EventLoop& loop, std::string url) {
  TcpConnection connection(loop);
  co_await connection.connect(std::move(url));
}

// Finds the clips of all the arguments, each under the name by which a trace knows it.
class ClipFinder {
 public:
  ClipFinder(const ConnectionSettings& connections, Protocol protocol)
      : connections_(connections), protocol_(protocol) {}

  void add(const Target& target) {
    const bool speaks_rtsp = target.url.starts_with("rtsp");
    require_usage(
        speaks_rtsp == is_rtsp(protocol_) || (is_server(target.url) && !speaks_rtsp),
        fmt::format("{} cannot be played with --protocol {}", target.url, name_of(protocol_)));
    require_usage(!target.url.starts_with("rtsps") || protocol_ != Protocol::kRtspUdp,
                  "rtsps:// cannot be played with --protocol rtsp-udp, which is not encrypted");
    if (reached_.insert(origin_of(target.url)).second) {
      EventLoop loop(connections_);
      loop.run(try_to_reach(loop, target.url));
    }
    if (!is_server(target.url)) {
      clips_.emplace_back(percent_decode(split_url(target.url).path), target);
      return;
    }

    const std::size_t before = clips_.size();
    try {
      speaks_rtsp ? add_rtsp_server(target) : add_http_server(target);
    } catch (const std::exception& error) {
      throw std::runtime_error(fmt::format(
          "{} does not list its clips as stripecast does ({}); give the clips' own URLs",
          origin_of(target.url), error.what()));
    }
    if (clips_.size() == before)
      throw std::runtime_error(origin_of(target.url) +
                               " has no clips; add some with `stripecast add`");
  }

  [[nodiscard]] ClipList all() const {
    ClipList list;
    for (const auto& [name, target] : clips_) list.emplace_back(target);
    return list;
  }

  [[nodiscard]] ClipList those_of(const Trace& trace) const {
    std::map<std::string, const Target*, std::less<>> by_name;
    for (const auto& [name, target] : clips_) by_name.try_emplace(name, &target);
    for (const auto& [name, target] : clips_) {
      by_name.try_emplace(percent_decode(target.url), &target);
      // A path goes by any of its ends, with or without the extension.
      for (std::filesystem::path rest = name; name.starts_with('/') && rest.has_relative_path();) {
        rest = rest.lexically_relative(*rest.begin());
        if (rest == ".") break;
        by_name.try_emplace(rest, &target);
        by_name.try_emplace(rest.parent_path() / rest.stem(), &target);
        by_name.try_emplace(rest.parent_path(), &target);
      }
    }
    ClipList list;
    for (const TracedClip& clip : trace.clips) {
      const auto found = by_name.find(clip.name);
      require_usage(found != by_name.end(),
                    fmt::format("the trace has the clip {:?}, which is not among those given",
                                clip.name.substr(0, 200)));
      list.emplace_back(*found->second);
    }
    return list;
  }

 private:
  void add_rtsp_server(const Target& server) {
    std::vector<std::string> names;
    EventLoop loop(connections_);
    loop.run(list_over_rtsp(loop, server, names));
    for (const std::string& name : names) add_clip(server, origin_of(server.url) + "/", name, "");
  }

  void add_http_server(const Target& server) {
    const std::string_view folder = split_url(server.url).path;
    const std::string origin = origin_of(server.url).append(folder.substr(0, folder.rfind('/')));
    const auto get = [&](const std::string& path) {
      return boost::json::parse(fetch({origin + path, server.authorization}, connections_));
    };
    std::string prefix = origin + "/clips/";
    std::string suffix = protocol_ == Protocol::kHls ? "/master.m3u8" : "/video.mp4";
    if (protocol_ == Protocol::kDash) suffix = "/manifest.mpd";
    if (is_rtsp(protocol_)) {
      // The token must not cross the network bare if the user has asked for TLS.
      const bool wants_tls = uses_tls(origin) && protocol_ == Protocol::kRtsp;
      HostPort place = parse_host_port(split_url(origin).authority).value();
      place.port =
          get("/api/stats").at(wants_tls ? "rtsps_port" : "rtsp_port").to_number<std::uint16_t>();
      prefix = fmt::format("{}://{}/", wants_tls ? "rtsps" : "rtsp", print_host_port(place));
      suffix.clear();
    }
    for (std::string query;;) {
      const boost::json::value page = get("/api/clips" + query);
      for (const boost::json::value& clip : page.at("clips").as_array())
        add_clip(server, prefix, std::string(clip.at("name").as_string()), suffix);
      if (!page.at("next").is_string()) break;
      query = "?after=" + percent_encode(page.at("next").as_string());
    }
  }

  void add_clip(const Target& server, const std::string& prefix, const std::string& name,
                const std::string& suffix) {
    clips_.emplace_back(name, Target{prefix + percent_encode(name) + suffix, server.authorization});
  }

  const ConnectionSettings& connections_;
  Protocol protocol_;
  std::set<std::string> reached_;
  std::vector<std::pair<std::string, Target>> clips_;
};

}  // namespace

DiscoveredClips discover(const DiscoverySettings& settings, const ConnectionSettings& connections,
                         const Trace* trace) {
  std::vector<Target> targets;
  for (const std::string& url : read_urls(settings.arguments))
    targets.push_back(to_target(url, settings));
  const Protocol protocol = settings.protocol.value_or(protocol_of(targets.front().url));
  ClipFinder finder(connections, protocol);
  for (const Target& target : targets) finder.add(target);
  return {trace != nullptr ? finder.those_of(*trace) : finder.all(), protocol};
}

std::string without_credentials(std::string_view url) {
  const std::string_view authority = split_url(url).authority;
  const std::size_t mark = authority.rfind('@');
  std::string bare(url);
  if (mark != std::string_view::npos) bare.erase(authority.data() - url.data(), mark + 1);
  return bare;
}

std::string fetch(const Target& target, const ConnectionSettings& connections) {
  std::string body;
  EventLoop loop(connections);
  loop.run(fetch_into(loop, target, body));
  return body;
}

}  // namespace stripecast::client
