#include "server/rtsp/methods.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "media/rtp/sdp.hpp"
#include "server/clips/visible_clips.hpp"
#include "server/net/limits.hpp"
#include "server/rtsp/delivery/udp_ports.hpp"
#include "server/rtsp/refusal.hpp"
#include "support/encoding.hpp"
#include "support/unicode.hpp"
#include "support/url.hpp"

namespace stripecast::server {
namespace {

using media::RtspRequest;
using media::RtspResponse;
using media::RtspStatus;

constexpr std::string_view kMethods =
    "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER";

Task<> start_sending(std::shared_ptr<Session> session) {
  session->start_sending();
  co_return;
}

// RTP-Info repeats the URL, and has no way to quote these.
std::string without_separators(std::string_view url) {
  std::string plain;
  for (const char each : url) {
    const bool separates = each == ',' || each == ';' || each == ' ';
    plain += separates ? percent_encode({&each, 1}) : std::string(1, each);
  }
  return plain;
}

// Runs on the session's thread.
Task<> control(Session& session, const RtspRequest& request, RtspResponse& response) {
  if (session.is_closed()) throw RtspRefusal(RtspStatus::kSessionNotFound);
  session.note_activity();
  if (request.method == "PLAY") co_await session.play(request, response);
  if (request.method == "PAUSE") session.pause();
  if (request.method == "TEARDOWN") session.tear_down(without_separators(request.url));
}

// As in "?rendition=1".
std::size_t rendition_in(std::string_view query) {
  for (const std::string_view parameter : split(query, '&')) {
    const auto [name, value] = split_once(parameter, '=');
    if (name == "rendition") return parse_number<std::size_t>(value).value_or(SIZE_MAX);
  }
  return 0;
}

std::string_view without_outer_slashes(std::string_view path) {
  if (path.starts_with('/')) path.remove_prefix(1);
  if (path.ends_with('/')) path.remove_suffix(1);
  return path;
}

// As a clip's name, and as one with a track, the likelier first. A clip's own name may end in what
// looks like a track's.
auto readings_of(std::string_view path, const RtspRequest& request) {
  std::vector<std::pair<std::string, std::optional<media::TrackControl>>> readings(
      1, {std::string(path), std::nullopt});
  if (const std::size_t slash = path.rfind('/'); slash != std::string::npos) {
    if (const auto track = media::parse_control_name(path.substr(slash + 1)))
      readings.emplace(request.method == "SETUP" ? readings.begin() : readings.end(),
                       path.substr(0, slash), track);
  }
  return readings;
}

// Our only parameter: a page of the library, from after the name that may follow a colon.
bool asks_for_clips(const RtspRequest& request) {
  return request.method == "GET_PARAMETER" && trim(split_once(request.body, ':').first) == "clips";
}

Task<> list_clips(ServerContext& context, KeyHandle key, const RtspRequest& request,
                  RtspResponse& response) {
  static constexpr std::size_t kMaxListed = 1000;
  const std::string after = percent_decode(trim(split_once(request.body, ':').second));
  std::function<std::vector<storage::ClipEntry>()> query = [&library = context.library(), after,
                                                            key] {
    return list_within(key ? key->folder : "", library, after, kMaxListed);
  };
  const std::vector<storage::ClipEntry> clips =
      co_await context.listing_threads().ask(std::move(query));
  response.headers.add("Content-Type", "text/parameters");
  for (const storage::ClipEntry& clip : clips) {
    const std::string line = fmt::format("clip: {}\r\n", percent_encode(clip.name));
    if (response.body.size() + line.size() > media::kMaxRtspBody) break;
    response.body += line;
  }
}

void check_form(const RtspRequest& request, RtspResponse& response) {
  if (!request.headers.find("CSeq")) throw RtspRefusal(RtspStatus::kBadRequest);
  const std::vector<std::string_view> known = split(kMethods, ',');
  if (std::ranges::find(known, request.method) == known.end()) {
    throw RtspRefusal(RtspStatus::kNotImplemented);
  }
  if (const auto required = request.headers.find("Require")) {
    response.headers.add("Unsupported", std::string(*required));
    throw RtspRefusal(RtspStatus::kOptionNotSupported);
  }
  // Without a body these are keep-alives.
  if (request.method.ends_with("_PARAMETER") && !trim(request.body).empty() &&
      !asks_for_clips(request)) {
    throw RtspRefusal(RtspStatus::kParameterNotUnderstood);
  }
}

}  // namespace

RtspMethods::~RtspMethods() {
  for (const auto& session : sessions_) session->lose_connection();
}

Task<> RtspMethods::answer(const RtspRequest& request) {
  const auto began = Clock::now();
  RtspResponse response;
  if (const auto number = request.headers.find("CSeq")) {
    response.headers.add("CSeq", std::string(*number));
  }
  response.headers.add("Server", "stripecast");
  std::shared_ptr<Session> session;
  try {
    session = co_await carry_out(request, response);
  } catch (const RtspRefusal& refusal) {
    response.status = refusal.status();
  } catch (const LinkRefused&) {
    response.status = RtspStatus::kForbidden;
  } catch (const OriginUnavailable&) {
    response.status = RtspStatus::kUnavailable;
  } catch (const std::runtime_error& error) {
    spdlog::error("{}", error.what());
    response.status = RtspStatus::kInternalError;
  }
  if (session) {
    response.headers.add("Session",
                         fmt::format("{};timeout={}", session->id(), kRtspSessionTimeout.count()));
  }
  if (response.status == RtspStatus::kUnauthorized)
    response.headers.add("WWW-Authenticate", "Basic realm=\"stripecast\"");
  const std::string reply = print_message(response);
  send_queue_.send(reply);
  if (AccessLog& log = server_.context().access_log(); log.is_on()) {
    log.write({stream_.peer().to_string(), stream_.is_secure() ? "rtsps" : "rtsp", request.method,
               percent_decode(split_url(request.url).path), static_cast<int>(response.status),
               reply.size(), Clock::now() - began,
               request.headers.find("User-Agent").value_or("")});
  }
  if (session && request.method == "PLAY") spawn(session->executor(), start_sending(session));
}

Task<std::shared_ptr<Session>> RtspMethods::carry_out(const RtspRequest& request,
                                                      RtspResponse& response) {
  check_form(request, response);
  const std::string& method = request.method;
  const auto id = request.headers.find("Session");
  std::shared_ptr<Session> session;
  if (id) session = server_.find_session(trim(split_once(*id, ';').first));
  if (!session && (id || method == "PLAY" || method == "PAUSE" || method == "TEARDOWN")) {
    throw RtspRefusal(RtspStatus::kSessionNotFound);
  }
  if (session) {
    Task<> work = control(*session, request, response);
    co_await run_on(session->executor(), std::move(work));
  }
  if (method == "OPTIONS") response.headers.add("Public", std::string(kMethods));
  if (asks_for_clips(request)) {
    const KeyHandle key = require_key_if_private(request);
    if (const auto* catalog_sync = server_.context().maintenance().catalog_sync();
        catalog_sync != nullptr && !catalog_sync->has_synced())
      throw RtspRefusal(RtspStatus::kUnavailable);
    co_await list_clips(server_.context(), key, request, response);
  }
  if (method == "DESCRIBE") co_await describe(request, response);
  if (method == "SETUP") co_await set_up(request, session, response);
  co_return session;
}

Task<> RtspMethods::describe(const RtspRequest& request, RtspResponse& response) const {
  const Target target = co_await find_target(request, nullptr);
  const auto& [clip, rendition, track, name, link, bounds] = target;
  if (track) throw RtspRefusal(RtspStatus::kNotFound);
  const Url url = split_url(request.url);
  const std::string base_url = fmt::format("{}://{}", stream_.is_secure() ? "rtsps" : "rtsp",
                                           without_separators(url.authority));
  // Encoded afresh and without the query, since players append to this in different ways.
  response.headers.add(
      "Content-Base",
      links_to(link ? name : clip->name(), {.rtsp = base_url}, link ? link->signature() : "").rtsp +
          "/");
  response.headers.add("Content-Type", "application/sdp");
  const asio::ip::address& peer = stream_.peer();
  const media::Mp4Outline& outline = clip->renditions[rendition].outline;
  response.body = media::print_sdp(
      outline, link ? name : clip->name(), static_cast<std::uint64_t>(clip->manifest->id),
      peer.is_v6() && !peer.to_v6().is_v4_mapped(), rendition, playable_range(outline, bounds));
}

Task<> RtspMethods::set_up(const RtspRequest& request, std::shared_ptr<Session>& session,
                           RtspResponse& response) {
  // A session's packets leave by its own thread, and only for the address that set it up.
  if (session) {
    const auto own = std::ranges::find(sessions_, session);
    if (own == sessions_.end()) throw RtspRefusal(RtspStatus::kNotValidInThisState);
    session = *own;
  }
  const Target target = co_await find_target(request, session.get());
  const std::vector<media::Track>& tracks =
      target.clip->renditions[target.rendition].outline.tracks;
  if (!target.track && tracks.size() > 1) throw RtspRefusal(RtspStatus::kAggregateNotAllowed);
  const std::size_t track = target.track.value_or(0);
  if (track >= tracks.size() || !has_payload_format(tracks[track])) {
    throw RtspRefusal(RtspStatus::kNotFound);
  }
  media::Transport transport = choose_transport(request);
  if (!session) session = open_session(target.clip);
  if (target.link) session->set_link(*target.link);

  std::unique_ptr<PacketSink> sink;
  if (transport.is_tcp) {
    next_channel_ = (transport.interleaved->rtp / 2 * 2 + 2) % (UINT8_MAX + 1);
    sink = send_queue_.make_sink(*transport.interleaved);
  } else {
    const std::shared_ptr<UdpPorts> ports = server_.udp_ports(stream_);
    transport.server_ports = ports->numbers();
    if (stream_.is_proxied()) transport.source = plain_address(stream_.local()).to_string();
    sink =
        ports->make_sink(stream_.peer(), *transport.client_ports, [weak = std::weak_ptr(session)] {
          if (const auto alive = weak.lock()) alive->note_activity();
        });
  }
  transport.ssrc =
      session->set_up({target.rendition, track}, without_separators(request.url), std::move(sink));
  response.headers.add("Transport", print_transport(transport));
}

Task<RtspMethods::Target> RtspMethods::find_target(const RtspRequest& request,
                                                   const Session* session) const {
  const std::string whole_path = percent_decode(split_url(request.url).path);
  const SignedPath parts = split_signature(whole_path);
  const std::string_view path = without_outer_slashes(parts.path);
  const KeyHandle key = parts.signature.empty() ? require_key_if_private(request) : nullptr;

  const auto readings = readings_of(path, request);
  bool is_allowed = false;
  for (const auto& [name, track] : readings) {
    Target target{nullptr, track ? track->rendition : rendition_in(split_url(request.url).query),
                  track ? std::optional(track->track) : std::nullopt, name};
    try {
      if (!parts.signature.empty())
        target.link.emplace(server_.context(), std::string(parts.signature), name);
    } catch (const LinkRefused&) {
      continue;
    }
    if (key && !key->covers(name)) continue;
    is_allowed = true;
    target.clip = co_await find_clip(request, target, session);
    if (!target.clip || target.rendition >= target.clip->renditions.size() ||
        (key && !key->covers(target.clip->name())))
      continue;
    if (target.link) target.bounds = co_await target.link->check_for(target.clip);
    co_return target;
  }
  throw RtspRefusal(is_allowed ? RtspStatus::kNotFound : RtspStatus::kForbidden);
}

Task<std::shared_ptr<const Clip>> RtspMethods::find_clip(const RtspRequest& request,
                                                         const Target& target,
                                                         const Session* session) const {
  ServerContext& context = server_.context();
  const ClipQuery query = target.link ? target.link->query() : target.name;
  if (session != nullptr && query == ClipQuery(session->clip()->name())) co_return session->clip();
  std::shared_ptr<const Clip> clip = co_await context.clips().find(query);
  if (session != nullptr)
    co_return clip && clip->lasting.id == session->clip()->lasting.id ? session->clip() : nullptr;
  if (!clip && !target.track && request.method == "DESCRIBE") {
    const bool may_be_there = co_await context.origin_lookup().look_up(target.name);
    if (may_be_there) clip = co_await context.clips().find(query);
  }
  co_return clip;
}

KeyHandle RtspMethods::require_key_if_private(const RtspRequest& request) const {
  if (!server_.context().access_policy().is_private) return nullptr;
  KeyHandle key =
      server_.context().key_set().find(request.headers.find("Authorization").value_or(""), true);
  if (!key) throw RtspRefusal(RtspStatus::kUnauthorized);
  if (!key->can(Right::kView)) throw RtspRefusal(RtspStatus::kForbidden);
  return key;
}

media::Transport RtspMethods::choose_transport(const RtspRequest& request) const {
  const asio::ip::address& peer = stream_.peer();
  bool asks_for_another_address = false;
  for (const media::Transport& offer :
       media::parse_transports(request.headers.find("Transport").value_or(""))) {
    if (offer.is_tcp) {
      const media::RtpPair spare{next_channel_, static_cast<std::uint16_t>(next_channel_ + 1)};
      return {.is_tcp = true, .interleaved = offer.interleaved.value_or(spare)};
    }
    if (stream_.is_proxied() && peer.is_v6() && plain_address(stream_.local()).is_v4())
      continue;  // No way there.
    if (stream_.is_secure())
      continue;  // UDP would be in the clear.
                 // Otherwise anyone could point our bandwidth at a stranger.
    if (offer.destination.empty() || offer.destination == peer.to_string() ||
        "::ffff:" + offer.destination == peer.to_string()) {
      return {.client_ports = offer.client_ports};
    }
    asks_for_another_address = true;
  }
  throw RtspRefusal(asks_for_another_address ? RtspStatus::kForbidden
                                             : RtspStatus::kUnsupportedTransport);
}

std::shared_ptr<Session> RtspMethods::open_session(std::shared_ptr<const Clip> clip) {
  // When its UDP stays silent, ffmpeg pauses and sets the clip up again without a TEARDOWN.
  for (const auto& old : sessions_) {
    if (old->clip()->name() == clip->name() && old->is_paused() && old->uses_udp()) old->close();
  }
  if (has_sessions() && sessions_.size() >= kMaxSessionsPerConnection) {
    throw RtspRefusal(RtspStatus::kUnavailable);
  }
  return sessions_.emplace_back(server_.open_session(stream_, std::move(clip)));
}

bool RtspMethods::has_sessions() {
  std::erase_if(sessions_, [](const auto& session) { return session->is_closed(); });
  return !sessions_.empty();
}

void RtspMethods::note_activity() {
  for (const auto& session : sessions_) session->note_activity();
}

}  // namespace stripecast::server
