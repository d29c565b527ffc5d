#pragma once

#include <boost/json/fwd.hpp>
#include <memory>
#include <string>
#include <string_view>

#include "server/http/http_settings.hpp"
#include "server/http/views/view_registry.hpp"
#include "server/net/http_message.hpp"
#include "server/net/tcp_stream.hpp"
#include "server/playback/server_context.hpp"

namespace stripecast::server {

class UploadManager;
class Thumbnailer;
class BackupJob;

// One request on a connection, and the means to answer it.
class HttpExchange {
 public:
  struct Connection {
    TcpStream stream;
    ServerContext& context;
    ViewRegistry& views;
    Thumbnailer& thumbnailer;
    UploadManager& upload_manager;
    BackupJob& backup;
    const HttpSettings& settings;
    HandOverState& hand_over;
    std::string input;
    std::weak_ptr<HttpView> last_view;
    // Of that view, with the time that its last request here has set.
    std::shared_ptr<Presence> presence;
    std::optional<Clock::time_point> watches_until;

    // A player that hangs up on a connection which it meant to keep has most likely gone.
    ~Connection() {
      if (watches_until && stream.peer_has_closed()) presence->cancel(*watches_until);
    }
  };

  // It takes the base path off the request's path.
  HttpExchange(Connection& connection, HttpRequest request);
  HttpExchange(const HttpExchange&) = delete;
  HttpExchange& operator=(const HttpExchange&) = delete;
  ~HttpExchange();

  [[nodiscard]] const HttpRequest& request() const { return request_; }
  // Takes a proxy's word on the source. Throws an HttpError if that is malformed.
  void heed_proxy();
  [[nodiscard]] const RequestSource& source() const { return source_; }
  [[nodiscard]] HandOverState& hand_over() const { return connection_.hand_over; }
  [[nodiscard]] TcpStream& stream() const { return connection_.stream; }
  [[nodiscard]] ServerContext& context() const { return connection_.context; }
  [[nodiscard]] Thumbnailer& thumbnailer() const { return connection_.thumbnailer; }
  [[nodiscard]] UploadManager& upload_manager() const { return connection_.upload_manager; }
  [[nodiscard]] BackupJob& backup() const { return connection_.backup; }
  // Nothing after a body that was not read can be understood.
  [[nodiscard]] bool keeps_alive() const {
    return request_.keeps_alive && has_whole_body() && !is_last_;
  }
  [[nodiscard]] bool has_answered() const { return status_ != 0; }

  // The next part of the request's body: at least that many bytes, unless it ends first.
  [[nodiscard]] Task<std::string> receive_body(std::size_t bytes);
  // All of it, as JSON. Throws an HttpError if it is longer than that, or no JSON.
  [[nodiscard]] Task<boost::json::value> receive_json(std::size_t max_bytes);
  [[nodiscard]] bool has_whole_body() const { return body_.is_done(); }

  struct ViewTerms {
    std::string protocol;
    const Rendition* rendition = nullptr;  // Null for the main one.
    Delivery delivery = Delivery::kSegments;
    bool is_from_start = false;
    bool may_set_cookie = true;  // Not on a response that shared caches should keep.
    Clock::duration grace{};     // How long the view outlives this request.
  };
  // Makes this request part of a view. Throws an HttpError if it would begin one that is refused.
  HttpView& join_view(const std::shared_ptr<const Clip>& clip, const ViewTerms& terms);
  // Null unless this request goes on with a view of that clip.
  [[nodiscard]] std::shared_ptr<const Clip> revision_in_view(const Clip& clip) const;
  // The id of the signed link that it came with.
  void set_link(std::string link) { link_ = std::move(link); }
  void set_grace(Clock::duration grace) { grace_ = grace; }
  // Null unless joined.
  [[nodiscard]] HttpView* view() const { return view_.get(); }

  // The caller sends the body itself, if `has_body`.
  [[nodiscard]] Task<> send_head(HttpHead head, bool has_body);
  // Leaves the body out for a HEAD.
  [[nodiscard]] Task<> send(HttpHead head, std::string content_type, std::string body);
  // `target` is a path of ours, with its query.
  [[nodiscard]] Task<> send_redirect(std::string_view target);
  // With the attributes that all of ours have, and then `more`.
  [[nodiscard]] std::string print_cookie(std::string_view name, std::string_view value,
                                         std::string_view more) const;
  // Heeds conditions and ranges. The tag comes from the body.
  [[nodiscard]] Task<> send_cacheable(std::string content_type, std::string body,
                                      std::string_view cache_control, HttpFields headers = {});
  [[nodiscard]] Task<> send_text(std::string content_type, std::string body);
  // Makes it on another thread, since that queries the catalog or takes long.
  [[nodiscard]] Task<> send_listing(std::function<boost::json::value()> make);
  [[nodiscard]] Task<> send_json(const boost::json::value& value, HttpHead head = {});

 private:
  [[nodiscard]] ViewerIdentity identify(bool is_from_start) const;

  Connection& connection_;
  HttpRequest request_;
  RequestSource source_;
  bool shares_connection_ = false;  // A proxy may send other viewers' requests on it too.
  bool is_last_ = false;
  BodyReader body_;
  std::uint64_t sent_before_;
  Clock::time_point began_ = Clock::now();
  bool has_asked_for_body_ = false;
  int status_ = 0;
  std::shared_ptr<HttpView> view_;
  Clock::duration grace_{};
  std::string new_cookie_;
  std::string link_;
};

}  // namespace stripecast::server
