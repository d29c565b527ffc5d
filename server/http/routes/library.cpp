// /api/clips: looking at the library, and changing it.

#include <spdlog/spdlog.h>

#include <boost/json/parse.hpp>

#include "server/clips/clip_name.hpp"
#include "server/http/routes/routes.hpp"
#include "server/net/limits.hpp"
#include "server/uploads/upload_manager.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "support/encoding.hpp"
#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

constexpr std::uint32_t kMaxPage = 1000;

void check_name(std::string_view name) try {
  check_clip_name(name);
} catch (const std::runtime_error& error) {
  throw HttpError(HttpStatus::kBadRequest, error.what());
}

[[noreturn]] void refuse_taken_name() {
  throw HttpError(HttpStatus::kConflict,
                  "a clip already has that name; an upload replaces it with ?replace=true");
}

[[noreturn]] void refuse_change(const std::runtime_error& error) {
  const ErrorKind kind = kind_of(error);
  switch (kind) {
    case ErrorKind::kConflict:
      refuse_taken_name();
    case ErrorKind::kNotFound:
      throw HttpError(HttpStatus::kNotFound, "there is no clip of that name");
    case ErrorKind::kUnavailable:
      throw HttpError(HttpStatus::kUnavailable, error.what(), {{"Retry-After", "10"}});
    case ErrorKind::kInput:
      throw HttpError(HttpStatus::kUnprocessable,
                      std::string("the file cannot be added: ") + error.what());
    default:
      spdlog::error("{}", error.what());
      throw HttpError(
          kind == ErrorKind::kStorage ? HttpStatus::kCannotStore : HttpStatus::kInternalError,
          to_clip_name(error.what()));
  }
}

Task<> change(BlockingPool& threads, std::function<void()> work,
              std::function<void()> meanwhile = {}) {
  try {
    co_await threads.run(std::move(work), std::move(meanwhile));
  } catch (const Cancelled&) {
    throw;
  } catch (const HttpError&) {
    throw;
  } catch (const std::runtime_error& error) {
    refuse_change(error);
  }
}

Task<json::object> describe_named(HttpExchange& exchange, std::string name) {
  const std::shared_ptr<const Clip> clip = co_await exchange.context().clips().find(name);
  if (!clip) throw HttpError(HttpStatus::kNotFound, "there is no clip of that name");
  co_return describe_clip({name, clip->manifest->details});
}

json::value list_clips(storage::Library& library, const std::string& after, std::uint32_t limit,
                       const std::string& containing) {
  std::vector<storage::ClipEntry> entries = library.list(after, limit + 1, containing);
  json::value next;
  if (entries.size() > limit) {
    entries.pop_back();
    next = entries.back().name;
  }
  json::array clips;
  for (const storage::ClipEntry& clip : entries) clips.push_back(describe_clip(clip));
  return json::object{{"clips", std::move(clips)}, {"next", std::move(next)}};
}

json::value describe_in_full(storage::Library& library, const std::shared_ptr<const Clip>& clip) {
  json::object details = describe_clip({clip->name(), clip->manifest->details});
  details["block_size"] = library.settings().block_size;
  details["pieces_needed"] = clip->manifest->redundancy.needed;
  json::array& blocks = details["blocks"].emplace_array();
  for (const auto& copies : library.placement(clip->main().mp4)) {
    json::array& disks = blocks.emplace_back(nullptr).emplace_array();
    for (const storage::DiskId disk : copies) disks.push_back(index_of(disk));
  }
  return details;
}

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
    co_await change(exchange.upload_manager().for_short_work(), std::move(write));
  } while (!exchange.has_whole_body());
  if (std::max(announced, received) > maximum)
    throw HttpError(HttpStatus::kTooLarge, "an upload can have at most " + print_size(maximum));
}

Task<> store(HttpExchange& exchange, std::shared_ptr<Upload> upload, bool replaces) {
  UploadManager& upload_manager = exchange.upload_manager();
  upload->set_progress("waiting", 0);
  std::function<void()> work = [upload, &upload_manager, replaces] {
    upload->store(upload_manager.client(), replaces);
  };
  std::function<void()> watch = [&exchange, upload,
                                 deadline = Clock::now() + upload_manager.limits().time] {
    const Upload::Status status = upload->status();
    const bool has_left = exchange.stream().peer_has_closed();
    if (!has_left && Clock::now() < deadline &&
        (status.stage == "waiting" || Clock::now() < status.since + kMaxUploadStall))
      return;
    upload->cancel();
    if (has_left) throw Cancelled();
    throw HttpError(HttpStatus::kUnprocessable,
                    "the file cannot be added: it takes too long to convert");
  };
  co_await change(upload_manager.for_conversions(), std::move(work), std::move(watch));
}

}  // namespace

Task<> serve_clip_list(HttpExchange& exchange, const RouteMatch& /*target*/) {
  const HttpRequest& request = exchange.request();
  const auto asked = request.parameter("limit");
  const std::uint32_t limit =
      std::min(kMaxPage, asked ? parse_number<std::uint32_t>(*asked).value_or(0) : kMaxPage);
  if (limit == 0)
    throw HttpError(HttpStatus::kBadRequest, "limit must be a whole number above zero");
  if (const storage::CatalogSync* catalog_sync = exchange.context().maintenance().catalog_sync();
      catalog_sync != nullptr && !catalog_sync->has_synced())
    throw HttpError(HttpStatus::kUnavailable, "this node has not had the origin's list yet",
                    {{"Retry-After", "1"}});
  return exchange.send_listing(std::bind_front(list_clips, std::ref(exchange.context().library()),
                                               std::string(request.parameter("after").value_or("")),
                                               limit,
                                               std::string(request.parameter("q").value_or(""))));
}

Task<> serve_clip_details(HttpExchange& exchange, const RouteMatch& target) {
  return exchange.send_listing(
      std::bind_front(describe_in_full, std::ref(exchange.context().library()), target.clip));
}

Task<> upload_clip(HttpExchange& exchange, const RouteMatch& target) {
  check_name(target.name);
  const std::string_view flag = exchange.request().parameter("replace").value_or("false");
  const bool replaces = flag != "false" && flag != "0";
  std::function<bool()> look = [&library = exchange.context().library(), name = target.name] {
    return library.find(name) != nullptr;
  };
  const bool exists = co_await exchange.context().listing_threads().ask(std::move(look));
  if (exists && !replaces) refuse_taken_name();
  std::shared_ptr<Upload> upload = exchange.context().views().is_draining()
                                       ? nullptr
                                       : exchange.upload_manager().begin_upload(target.name);
  if (!upload)
    throw HttpError(HttpStatus::kUnavailable, "the server takes no more uploads for now",
                    {{"Retry-After", "10"}});
  co_await receive(exchange, upload);
  co_await store(exchange, upload, replaces);
  spdlog::info("added {:?}", target.name);

  json::object clip = co_await describe_named(exchange, target.name);
  clip["notes"] = json::array(upload->notes().begin(), upload->notes().end());
  upload.reset();
  HttpHead head{exists ? HttpStatus::kOk : HttpStatus::kCreated};
  head.headers.emplace_back("Location", "/api/clips/" + percent_encode(target.name));
  co_await exchange.send_json(clip, std::move(head));
}

Task<> rename_clip(HttpExchange& exchange, const RouteMatch& target) {
  constexpr std::size_t kMaxBody = 16 << 10;
  const std::string body = co_await exchange.receive_body(kMaxBody);
  boost::system::error_code malformed;
  const json::value change_asked = json::parse(body, malformed);
  const json::value* const value =
      change_asked.is_object() ? change_asked.get_object().if_contains("name") : nullptr;
  if (!exchange.has_whole_body() || value == nullptr || !value->is_string())
    throw HttpError(HttpStatus::kBadRequest, R"(the body must be {"name": "NEW NAME"})");
  const std::string name(value->get_string());
  check_name(name);
  std::function<void()> work = [&maintenance = exchange.context().maintenance(), old = target.name,
                                name] {
    if (maintenance.catalog_sync() != nullptr) return maintenance.catalog_sync()->rename(old, name);
    maintenance.library().clip_editor().rename(old, name);
  };
  co_await change(exchange.upload_manager().for_short_work(), std::move(work));
  spdlog::info("renamed {:?} to {:?}", target.name, name);
  const json::value clip = co_await describe_named(exchange, name);
  co_await exchange.send_json(clip);
}

Task<> remove_clip(HttpExchange& exchange, const RouteMatch& target) {
  std::function<void()> work = [&client = exchange.upload_manager().client(), name = target.name] {
    client.remove(std::span(&name, 1));
  };
  co_await change(exchange.upload_manager().for_short_work(), std::move(work));
  spdlog::info("removed {:?}", target.name);
  HttpHead head{HttpStatus::kNoContent};
  co_await exchange.send_head(std::move(head), false);
}

}  // namespace stripecast::server
