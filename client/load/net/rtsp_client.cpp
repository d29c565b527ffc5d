#include "client/load/net/rtsp_client.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace stripecast::client {

using media::RtspStatus;

std::string RtspClient::print(media::RtspRequest request) {
  request.headers.add("CSeq", std::to_string(++requests_));
  for (const auto& [name, value] : headers_.for_url(request.url)) request.headers.add(name, value);
  if (!session_.empty()) request.headers.add("Session", session_);
  return print_message(request);
}

void RtspClient::hang_up(std::string url) {
  if (!session_.empty()) connection_.try_send(print({"TEARDOWN", std::move(url)}));
}

Task<> RtspClient::exchange(media::RtspRequest request) {
  url_ = request.url;
  response_.reset();
  co_await connection_.send(print(request));
  while (!response_) {
    co_await connection_.wait_readable();
    take_input();
  }
}

Task<media::RtspResponse> RtspClient::ask(media::RtspRequest request) {
  if (requests_ == 0) co_await connection_.connect(request.url);
  co_await exchange(request);
  for (int redirects = 0; static_cast<int>(response_->status) / 100 == 3 && session_.empty();
       ++redirects) {
    request.url =
        follow_redirect(request.url, response_->headers.find("Location").value_or(""), redirects);
    input_.clear();
    co_await connection_.connect(request.url);
    co_await exchange(request);
  }
  const RtspStatus status = response_->status;
  if (status == RtspStatus::kNotEnoughBandwidth || status == RtspStatus::kUnavailable)
    throw RefusedByServer();
  if (status != RtspStatus::kOk) {
    throw std::runtime_error(fmt::format("RTSP status {} for {}{}", static_cast<int>(status),
                                         request.method,
                                         advice_for(static_cast<unsigned>(status))));
  }
  if (const auto session = response_->headers.find("Session"))
    session_ = split_once(*session, ';').first;
  if (request.method == "TEARDOWN") session_.clear();
  co_return std::move(*response_);
}

bool RtspClient::take_input() {
  // Shared by all viewers, so that each keeps only the end of an unfinished packet.
  static thread_local std::string bytes;
  bytes = input_;
  connection_.read(bytes, SIZE_MAX);
  std::string_view rest = bytes;
  for (bool goes_on = true; goes_on;) {
    media::RtspInput item = media::take_rtsp_input(rest);
    if (std::holds_alternative<media::Malformed>(item)) {
      throw std::runtime_error("the server does not answer in RTSP");
    }
    if (const auto* packet = std::get_if<media::InterleavedPacket>(&item); packet && on_packet_) {
      on_packet_(*packet);
    }
    if (auto* response = std::get_if<media::RtspResponse>(&item)) response_ = std::move(*response);
    // Packets after a reply can be understood only once the reply has been.
    goes_on = !std::holds_alternative<media::Incomplete>(item) &&
              !std::holds_alternative<media::RtspResponse>(item);
  }
  input_ = rest;
  return rest.size() < bytes.size();
}

}  // namespace stripecast::client
