// PUT /api/clips/NAME: an upload in one request.
#include <spdlog/spdlog.h>

#include "server/http/routes/routes.hpp"
#include "server/uploads/upload_manager.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

Task<> receive(HttpExchange& exchange, std::shared_ptr<Upload> upload) {
  constexpr std::size_t kStepBytes = 1 << 20;
  const std::uint64_t maximum = exchange.upload_manager().limits().bytes;
  const std::uint64_t announced =
      parse_number<std::uint64_t>(exchange.request().header("Content-Length").value_or(""))
          .value_or(0);
  std::uint64_t received = 0;
  do {
    if (std::max(announced, received) > maximum) break;
    std::string bytes = co_await exchange.receive_body(kStepBytes);
    received += bytes.size();
    upload->set_progress(
        "receiving",
        announced > 0 ? static_cast<double>(received) / static_cast<double>(announced) : 0);
    std::function<void()> write = [upload, bytes = std::move(bytes)] { upload->append(bytes); };
    co_await run_change(exchange.upload_manager().for_short_work(), std::move(write));
  } while (!exchange.has_whole_body());
  if (std::max(announced, received) > maximum)
    throw HttpError(HttpStatus::kTooLarge, "an upload can have at most " + print_size(maximum));
}

}  // namespace

std::shared_ptr<Upload> begin_upload(HttpExchange& exchange, const std::string& name) {
  std::shared_ptr<Upload> upload = exchange.context().views().is_draining()
                                       ? nullptr
                                       : exchange.upload_manager().begin_upload(name);
  if (!upload)
    throw HttpError(HttpStatus::kUnavailable, "the server takes no more uploads or edits for now",
                    {{"Retry-After", "10"}});
  return upload;
}

Task<> convert(HttpExchange& exchange, std::shared_ptr<Upload> upload, std::function<void()> work,
               bool is_long) {
  UploadManager& upload_manager = exchange.upload_manager();
  upload->set_progress("waiting", 0);
  std::function<void()> watch = [&exchange, upload,
                                 deadline = Clock::now() + upload_manager.limits().time] {
    const bool has_left = exchange.stream().peer_has_closed();
    if (!has_left && !upload->is_overdue(deadline)) return;
    upload->cancel();
    if (has_left) throw Cancelled();
    throw HttpError(HttpStatus::kUnprocessable, "it takes too long to convert");
  };
  BlockingPool& threads =
      is_long ? upload_manager.for_conversions() : upload_manager.for_short_work();
  co_await run_change(threads, std::move(work), std::move(watch));
}

Task<> upload_clip(HttpExchange& exchange, const RouteMatch& target) {
  check_name_for_http(target.name);
  // Programs rely on any other value meaning yes, such as the empty one of "?replace".
  const bool replaces =
      parse_flag(exchange.request().parameter("replace").value_or("false")).value_or(true);
  if (replaces) require_right(*target.key, Right::kEdit);
  std::function<bool()> look = [&library = exchange.context().library(), name = target.name] {
    return library.find(name) != nullptr;
  };
  const bool exists = co_await exchange.context().listing_threads().ask(std::move(look));
  if (exists && !replaces) refuse_taken_name();
  std::shared_ptr<Upload> upload = begin_upload(exchange, target.name);
  co_await receive(exchange, upload);
  std::function<void()> work = [upload, &client = exchange.upload_manager().client(), replaces] {
    try {
      upload->store(client, replaces);
    } catch (const std::runtime_error& error) {
      if (kind_of(error) != ErrorKind::kInput) throw;
      throw InputError(std::string("the file cannot be added: ") + error.what());
    }
  };
  co_await convert(exchange, upload, std::move(work), true);
  spdlog::info("added {:?} key={}", target.name, target.key->name);

  boost::json::object clip = co_await describe_named(exchange, target, target.name);
  clip["notes"] = boost::json::array(upload->notes().begin(), upload->notes().end());
  upload.reset();
  HttpHead head{exists ? HttpStatus::kOk : HttpStatus::kCreated};
  head.headers.emplace_back(
      "Location", exchange.source().base_path + "/api/clips/" + percent_encode(target.name));
  co_await exchange.send_json(clip, std::move(head));
}

}  // namespace stripecast::server
