#pragma once

#include <boost/json/fwd.hpp>
#include <memory>
#include <string>
#include <string_view>

#include "server/http/views/view_registry.hpp"
#include "server/net/http_message.hpp"
#include "server/net/tcp_stream.hpp"
#include "server/playback/server_context.hpp"

namespace stripecast::server {

class UploadManager;
class Thumbnailer;

// One request on a connection, and the means to answer it.
class HttpExchange {
 public:
  struct Connection {
    TcpStream stream;
    ServerContext& context;
    ViewRegistry& views;
    Thumbnailer& thumbnailer;
    UploadManager& upload_manager;
    std::string input;
    std::weak_ptr<HttpView> last_view;
  };

  HttpExchange(Connection& connection, HttpRequest request)
      : connection_(connection),
        request_(std::move(request)),
        body_(request_),
        sent_before_(connection.stream.bytes_sent()) {}
  HttpExchange(const HttpExchange&) = delete;
  HttpExchange& operator=(const HttpExchange&) = delete;
  ~HttpExchange();

  [[nodiscard]] const HttpRequest& request() const { return request_; }
  [[nodiscard]] TcpStream& stream() const { return connection_.stream; }
  [[nodiscard]] ServerContext& context() const { return connection_.context; }
  [[nodiscard]] Thumbnailer& thumbnailer() const { return connection_.thumbnailer; }
  [[nodiscard]] UploadManager& upload_manager() const { return connection_.upload_manager; }
  // Nothing after a body that was not read can be understood.
  [[nodiscard]] bool keeps_alive() const { return request_.keeps_alive && has_whole_body(); }
  [[nodiscard]] bool has_answered() const { return status_ != 0; }

  // The next part of the request's body: at least that many bytes, unless it ends first.
  [[nodiscard]] Task<std::string> receive_body(std::size_t bytes);
  [[nodiscard]] bool has_whole_body() const { return body_.is_done(); }

  struct ViewTerms {
    std::string protocol;
    std::size_t rendition = 0;
    Delivery delivery = Delivery::kSegments;
    bool is_from_start = false;
    bool may_set_cookie = true;  // Not on a response that shared caches should keep.
    Clock::duration grace{};     // How long the view outlives this request.
  };
  // Makes this request part of a view. Throws an HttpError if it would begin one that is refused.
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
                                      std::string_view cache_control, HttpFields headers = {});
  [[nodiscard]] Task<> send_text(std::string content_type, std::string body);
  // Makes it on another thread, since that queries the catalog or takes long.
  [[nodiscard]] Task<> send_listing(std::function<boost::json::value()> make);
  [[nodiscard]] Task<> send_json(const boost::json::value& value, HttpHead head = {});

 private:
  Connection& connection_;
  HttpRequest request_;
  BodyReader body_;
  std::uint64_t sent_before_;
  Clock::time_point began_ = Clock::now();
  bool has_asked_for_body_ = false;
  int status_ = 0;
  std::shared_ptr<HttpView> view_;
  Clock::duration grace_{};
  std::string new_cookie_;
};

}  // namespace stripecast::server
