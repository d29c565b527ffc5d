#include "server/http/http_server.hpp"

#include <spdlog/spdlog.h>

#include <boost/json/object.hpp>

#include "server/http/routes/routes.hpp"
#include "server/net/receive_request.hpp"
#include "server/playback/blob_cursor.hpp"
#include "server/rtsp/tunnel.hpp"
#include "support/error.hpp"

namespace stripecast::server {
namespace {

Task<> send_error(HttpExchange& exchange, const HttpError& error) {
  HttpHead head = error.head();
  if (exchange.request().path.starts_with("/api/"))
    return exchange.send_json(boost::json::object{{"error", error.what()}}, std::move(head));
  head.headers.emplace_back("Cache-Control", "no-store");
  if (exchange.request().path.ends_with("/player.html"))
    return serve_failed_player(exchange, std::move(head));
  return exchange.send(std::move(head), "text/plain; charset=utf-8",
                       error.what() + std::string("\n"));
}

Task<> answer(HttpExchange& exchange) {
  std::optional<HttpError> refusal;
  try {
    exchange.heed_proxy();
    co_await route(exchange);
  } catch (const Cancelled&) {
    throw;
  } catch (const HttpError& error) {
    refusal = error;
  } catch (const LinkRefused& error) {
    refusal = HttpError(HttpStatus::kForbidden, error.what());
  } catch (const UsageError& error) {
    refusal = HttpError(HttpStatus::kBadRequest, error.what());
  } catch (const OriginUnavailable&) {
    // The log has said so once already.
    if (exchange.view() != nullptr) exchange.view()->view().record_failure();
    refusal = HttpError(HttpStatus::kUnavailable, "the origin cannot be reached; try again shortly",
                        {{"Retry-After", "5"}});
  } catch (const std::exception& error) {
    spdlog::error("{}", error.what());
    if (exchange.view() != nullptr) exchange.view()->view().record_failure();
    refusal =
        HttpError(HttpStatus::kInternalError, "this cannot be read; the server's log says why");
  }
  // Once the head is out, only a response cut short can tell of a failure.
  if (refusal && exchange.has_answered()) throw Cancelled();
  if (refusal) co_await send_error(exchange, *refusal);
}

}  // namespace

Task<> HttpServer::serve(TcpStream stream) {
  HttpExchange::Connection connection{std::move(stream), context_, views_,    thumbnailer_,
                                      upload_manager_,   backup_,  settings_, hand_over_};
  std::string& input = connection.input;
  for (bool keeps_alive = true; keeps_alive;) {
    HttpRequest request;
    std::optional<HttpError> malformed;
    try {
      request = co_await receive_http_request(connection.stream, input);
    } catch (const HttpError& error) {
      malformed = error;
    }
    if (is_tunnel_request(request)) {
      co_await rtsp_.serve_tunnel(std::move(connection.stream), std::move(request),
                                  std::move(input));
      co_return;
    }
    HttpExchange exchange(connection, std::move(request));
    Task<> response = malformed ? send_error(exchange, *malformed) : answer(exchange);
    co_await std::move(response);
    keeps_alive = exchange.keeps_alive();
  }
  co_await connection.stream.finish();
}

}  // namespace stripecast::server
