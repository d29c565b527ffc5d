// /api/uploads: uploads that can be resumed, by version 1.0.0 of the tus protocol.
#include <fmt/chrono.h>

#include "server/http/routes/routes.hpp"
#include "server/uploads/upload_manager.hpp"
#include "support/encoding.hpp"
#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

constexpr const char* kTusVersion = "1.0.0";

[[noreturn]] void refuse_tus(HttpStatus status, const std::string& message) {
  throw HttpError(status, message, {{"Tus-Resumable", kTusVersion}, {"Tus-Version", kTusVersion}});
}

void require_tus(const HttpRequest& request) {
  if (request.header("Tus-Resumable") != kTusVersion)
    refuse_tus(HttpStatus::kPreconditionFailed, "this needs the header Tus-Resumable: 1.0.0");
}

std::uint64_t number_in(const HttpRequest& request, const std::string& header) {
  const auto number = parse_number<std::uint64_t>(request.header(header).value_or(""));
  if (!number) refuse_tus(HttpStatus::kBadRequest, header + " must be a number of bytes");
  return *number;
}

ResumableUpload::Terms terms_of(const HttpRequest& request, const Key& key) {
  std::map<std::string_view, std::string> metadata;
  for (const std::string_view pair : split(request.header("Upload-Metadata").value_or(""), ',')) {
    const auto value = from_base64(split_once(pair, ' ').second);
    if (!value)
      refuse_tus(HttpStatus::kBadRequest, "the values in Upload-Metadata must be in base64");
    metadata[split_once(pair, ' ').first] = *value;
  }
  ResumableUpload::Terms terms{metadata["name"], metadata["filename"],
                               number_in(request, "Upload-Length"),
                               parse_flag(metadata["replace"]).value_or(false), key.name};
  if (terms.name.empty()) terms.name = std::filesystem::path(terms.file_name).stem();
  if (terms.file_name.empty()) terms.file_name = "upload";
  check_name_for_http(terms.name);
  require_right(key, terms.replaces ? Right::kEdit : Right::kUpload, terms.name);
  return terms;
}

std::shared_ptr<ResumableUpload> find_upload(const HttpExchange& exchange, const Key& key,
                                             std::string_view id) {
  std::shared_ptr<ResumableUpload> upload = exchange.upload_manager().resumable().find(id);
  if (!upload || (!key.is_token() && upload->terms().key_name != key.name))
    refuse_tus(HttpStatus::kNotFound, "there is no such upload; it may have expired");
  return upload;
}

HttpHead head_for(HttpStatus status, const ResumableUpload& upload) {
  return {status,
          {{"Tus-Resumable", kTusVersion},
           {"Upload-Offset", std::to_string(upload.received())},
           {"Upload-Length", std::to_string(upload.terms().bytes)},
           {"Upload-Expires",
            fmt::format("{:%a, %d %b %Y %H:%M:%S} GMT",
                        fmt::gmtime(std::chrono::system_clock::to_time_t(upload.expiry())))}}};
}

}  // namespace

HttpFields tus_options(const HttpExchange& exchange) {
  return {{"Tus-Resumable", kTusVersion},
          {"Tus-Version", kTusVersion},
          {"Tus-Extension", "creation,expiration,termination"},
          {"Tus-Max-Size", std::to_string(exchange.upload_manager().limits().bytes)}};
}

Task<> create_upload(HttpExchange& exchange, const RouteMatch& target) {
  require_tus(exchange.request());
  UploadManager& manager = exchange.upload_manager();
  const ResumableUpload::Terms terms = terms_of(exchange.request(), *target.key);
  if (terms.bytes > manager.limits().bytes)
    refuse_tus(HttpStatus::kTooLarge,
               "an upload can have at most " + print_size(manager.limits().bytes));
  const auto id = std::make_shared<std::optional<std::string>>();
  std::function<void()> work = [&manager, terms, id] { *id = manager.resumable().create(terms); };
  if (!exchange.context().views().is_draining())
    co_await run_change(manager.for_short_work(), std::move(work));
  if (!*id)
    throw HttpError(HttpStatus::kUnavailable, "the server takes no more uploads for now",
                    {{"Retry-After", "10"}});
  manager.resumable().note_whole();  // It may be empty.
  HttpHead head = head_for(HttpStatus::kCreated, *find_upload(exchange, *target.key, **id));
  head.headers.emplace_back("Location", exchange.source().base_path + "/api/uploads/" + **id);
  head.content_length = 0;
  co_await exchange.send_head(std::move(head), false);
}

Task<> serve_upload(HttpExchange& exchange, const RouteMatch& target) {
  const std::shared_ptr<ResumableUpload> upload = find_upload(exchange, *target.key, target.name);
  const auto storing = exchange.upload_manager().resumable().status_of(target.name);
  const double share = static_cast<double>(upload->received()) /
                       std::max(1.0, static_cast<double>(upload->terms().bytes));
  boost::json::object reply{
      {"stage", upload->received() < upload->terms().bytes ? "receiving" : "waiting"},
      {"progress", share}};
  if (storing && storing->stage != "receiving")
    reply = {{"stage", storing->stage}, {"progress", storing->done}};
  if (const auto outcome = upload->outcome(); outcome && outcome->name.empty()) {
    reply = {{"stage", "failed"}, {"error", "the file cannot be added: " + outcome->error}};
  } else if (outcome) {
    reply = {{"stage", "done"},
             {"name", outcome->name},
             {"notes", boost::json::array(outcome->notes.begin(), outcome->notes.end())}};
  }
  return exchange.send_json(reply, head_for(HttpStatus::kOk, *upload));
}

Task<> continue_upload(HttpExchange& exchange, const RouteMatch& target) {
  constexpr std::size_t kStepBytes = 1 << 20;
  const HttpRequest& request = exchange.request();
  require_tus(request);
  if (request.header("Content-Type") != "application/offset+octet-stream")
    refuse_tus(HttpStatus::kUnsupportedType,
               "the Content-Type must be application/offset+octet-stream");
  const std::shared_ptr<ResumableUpload> upload = find_upload(exchange, *target.key, target.name);
  std::uint64_t offset = number_in(request, "Upload-Offset");
  do {
    std::string bytes = co_await exchange.receive_body(kStepBytes);
    const std::uint64_t end = offset + bytes.size();
    if (end > upload->terms().bytes)
      refuse_tus(HttpStatus::kTooLarge, "that is more than the Upload-Length");
    std::function<void()> write = [upload, offset, bytes = std::move(bytes)] {
      if (!upload->append(offset, bytes))
        refuse_tus(HttpStatus::kConflict, "the upload is at another offset");
    };
    co_await run_change(exchange.upload_manager().for_short_work(), std::move(write));
    offset = end;
  } while (!exchange.has_whole_body());
  if (offset == upload->terms().bytes) exchange.upload_manager().resumable().note_whole();
  HttpHead head = head_for(HttpStatus::kNoContent, *upload);
  co_await exchange.send_head(std::move(head), false);
}

Task<> add_upload_sidecar(HttpExchange& exchange, const RouteMatch& target) {
  constexpr std::size_t kMaxBytes = 64 << 20;
  const std::shared_ptr<ResumableUpload> upload =
      find_upload(exchange, *target.key, split_once(target.name, '/').first);
  std::string bytes = co_await exchange.receive_body(kMaxBytes);
  if (!exchange.has_whole_body())
    refuse_tus(HttpStatus::kTooLarge, "a sidecar can have at most " + print_size(kMaxBytes));
  std::function<void()> write = [upload, name = std::string(split_once(target.name, '/').second),
                                 bytes = std::move(bytes)] { upload->add_sidecar(name, bytes); };
  co_await run_change(exchange.upload_manager().for_short_work(), std::move(write));
  HttpHead head{HttpStatus::kNoContent};
  co_await exchange.send_head(std::move(head), false);
}

Task<> remove_upload(HttpExchange& exchange, const RouteMatch& target) {
  HttpHead head =
      head_for(HttpStatus::kNoContent, *find_upload(exchange, *target.key, target.name));
  std::function<void()> work = [&queue = exchange.upload_manager().resumable(), id = target.name,
                                is_undone = flag_parameter(exchange.request(), "undo") &&
                                            target.key->can(Right::kEdit)] {
    queue.remove(id, is_undone);
  };
  co_await run_change(exchange.upload_manager().for_short_work(), std::move(work));
  co_await exchange.send_head(std::move(head), false);
}

}  // namespace stripecast::server
