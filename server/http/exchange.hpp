#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "server/http/message.hpp"
#include "server/http/views/view_registry.hpp"
#include "server/net/stream.hpp"

namespace stripecast::server {

class Thumbnailer;

// One request on a connection, and the means to answer it.
class Exchange {
 public:
  struct Connection {
    Stream stream;
    Stage& stage;
    ViewRegistry& views;
    Thumbnailer& thumbnailer;
    std::weak_ptr<HttpView> last_view;
  };

  Exchange(Connection& connection, HttpRequest request)
      : connection_(connection), request_(std::move(request)) {}
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  ~Exchange();

  [[nodiscard]] const HttpRequest& request() const { return request_; }
  [[nodiscard]] Stream& stream() const { return connection_.stream; }
  [[nodiscard]] Stage& stage() const { return connection_.stage; }
  [[nodiscard]] Thumbnailer& thumbnailer() const { return connection_.thumbnailer; }
  // We read no bodies, so nothing after one can be understood.
  [[nodiscard]] bool keeps_alive() const { return request_.keeps_alive && !request_.has_body; }
  [[nodiscard]] bool has_answered() const { return has_answered_; }

  struct ViewTerms {
    std::string protocol;
    std::size_t rendition = 0;
    bool is_from_the_top = false;
    bool may_set_cookie = true;  // Not on a response that shared caches should keep.
    Clock::duration grace{};     // How long the view outlives this request.
  };
  // Makes this request part of a view. Only one from the top can be refused, with an HttpError.
  HttpView& join_view(const std::shared_ptr<const Clip>& clip, const ViewTerms& terms);
  void set_grace(Clock::duration grace) { grace_ = grace; }
  // Null unless joined.
  [[nodiscard]] HttpView* view() const { return view_.get(); }

  // The caller sends the body itself, if `has_body`.
  [[nodiscard]] Task<> send_head(HttpHead head, bool has_body);
  // Leaves the body out for a HEAD.
  [[nodiscard]] Task<> send(HttpHead head, std::string content_type, std::string body);
  // Heeds conditions and ranges. The tag comes from the body.
  [[nodiscard]] Task<> send_cacheable(std::string content_type, std::string body,
                                      std::string_view cache_control);
  [[nodiscard]] Task<> send_text(std::string content_type, std::string body);

 private:
  Connection& connection_;
  HttpRequest request_;
  bool has_answered_ = false;
  std::shared_ptr<HttpView> view_;
  Clock::duration grace_{};
  std::string new_cookie_;
};

}  // namespace stripecast::server
