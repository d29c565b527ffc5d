// Editing, renaming and removing clips and playlists.
#include <spdlog/spdlog.h>

#include "server/clips/clip_name.hpp"
#include "server/clips/json_fields.hpp"
#include "server/clips/playlist.hpp"
#include "server/editing/clip_edit.hpp"
#include "server/http/routes/routes.hpp"
#include "server/net/limits.hpp"
#include "server/uploads/upload_manager.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

[[noreturn]] void refuse_change(const std::runtime_error& error) {
  const ErrorKind kind = kind_of(error);
  switch (kind) {
    case ErrorKind::kConflict:
      refuse_taken_name();
    case ErrorKind::kOutdated:
      throw HttpError(HttpStatus::kConflict, error.what());
    case ErrorKind::kUsage:
      throw HttpError(HttpStatus::kBadRequest, to_clip_name(error.what()));
    case ErrorKind::kNotFound:
      throw HttpError(HttpStatus::kNotFound, "there is no clip of that name");
    case ErrorKind::kUnavailable:
      throw HttpError(HttpStatus::kUnavailable, error.what(), {{"Retry-After", "10"}});
    case ErrorKind::kInput:
      throw HttpError(HttpStatus::kUnprocessable, to_clip_name(error.what()));
    default:
      spdlog::error("{}", error.what());
      throw HttpError(
          kind == ErrorKind::kStorage ? HttpStatus::kCannotStore : HttpStatus::kInternalError,
          to_clip_name(error.what()));
  }
}

PlaylistRequest parse_playlist(std::string name, const json::value& body) {
  const JsonFields fields(body, "a playlist", {"title", "description", "members"});
  PlaylistRequest request{std::move(name), fields.text("title"), fields.text("description")};
  for (const json::value& each : fields.list("members")) {
    const json::value object = each.is_string() ? json::object{{"clip", each}} : each;
    const JsonFields member(object, "a member", {"clip", "start_s", "end_s"});
    request.members.emplace_back(member.text("clip").value_or(""),
                                 media::Excerpt{member.time("start_s"), member.time("end_s")});
  }
  return request;
}

}  // namespace

void check_name_for_http(std::string_view name) try {
  check_new_clip_name(name);
} catch (const std::runtime_error& error) {
  throw HttpError(HttpStatus::kBadRequest, error.what());
}

void refuse_taken_name() {
  throw HttpError(HttpStatus::kConflict,
                  "a clip already has that name; an upload replaces it with ?replace=true");
}

Task<> run_change(BlockingPool& threads, std::function<void()> work,
                  std::function<void()> meanwhile) {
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

Task<> edit_clip(HttpExchange& exchange, const RouteMatch& target) {
  std::string body = co_await exchange.receive_body(kMaxEditBody);
  if (!exchange.has_whole_body())
    throw HttpError(HttpStatus::kTooLarge, "an edit can have at most " + print_size(kMaxEditBody));
  // On another thread, since it may hold large files.
  const auto request = std::make_shared<json::value>();
  std::function<ClipEdit()> parse = [request, body = std::move(body)] {
    boost::system::error_code malformed;
    *request = json::parse(body, malformed);
    return parse_edit(*request);
  };
  const ClipEdit edit = co_await exchange.upload_manager().for_short_work().ask(std::move(parse));
  if (edit.name) check_name_for_http(*edit.name);
  if (edit.name) require_right(*target.key, Right::kEdit, *edit.name);

  LibraryClient& client = exchange.upload_manager().client();
  std::vector<std::string> notes;
  if (edit.changes_contents()) {
    const std::shared_ptr<Upload> job = begin_upload(exchange, target.name);
    std::function<void()> work = [&client, job, request] { job->edit(client, *request); };
    const bool is_long = edit.trim || !edit.renditions.empty();
    co_await convert(exchange, job, std::move(work), is_long);
    notes = job->notes();
    spdlog::info("edited {:?} key={}", target.name, target.key->name);
  } else {
    std::function<void()> work = [&client, old = target.name, name = *edit.name] {
      client.rename(old, name);
    };
    co_await run_change(exchange.upload_manager().for_short_work(), std::move(work));
  }
  if (edit.name)
    spdlog::info("renamed {:?} to {:?} key={}", target.name, *edit.name, target.key->name);
  std::string name = edit.name.value_or(target.name);
  json::object clip = co_await describe_named(exchange, target, std::move(name));
  clip["notes"] = json::value_from(notes);
  co_await exchange.send_json(clip);
}

Task<> remove_clip(HttpExchange& exchange, const RouteMatch& target) {
  std::function<void()> work = [&client = exchange.upload_manager().client(), name = target.name] {
    client.remove(std::span(&name, 1));
  };
  co_await run_change(exchange.upload_manager().for_short_work(), std::move(work));
  spdlog::info("removed {:?} key={}", target.name, target.key->name);
  HttpHead head{HttpStatus::kNoContent};
  co_await exchange.send_head(std::move(head), false);
}

Task<> set_playlist(HttpExchange& exchange, const RouteMatch& target) {
  constexpr std::size_t kMaxPlaylistBody = 1 << 20;
  check_name_for_http(target.name);
  const json::value body = co_await exchange.receive_json(kMaxPlaylistBody);
  const PlaylistRequest request = parse_playlist(target.name, body);
  for (const auto& [name, excerpt] : request.members)
    require_right(*target.key, Right::kEdit, name);

  const auto is_new = std::make_shared<bool>();
  std::function<void()> work = [&client = exchange.upload_manager().client(), request, is_new] {
    client.refresh();
    storage::Catalog catalog = client.catalog();
    *is_new = !catalog.find(request.name);
    client.add(make_playlist(catalog, request));
  };
  co_await run_change(exchange.upload_manager().for_short_work(), std::move(work));
  spdlog::info("set the playlist {:?} key={}", target.name, target.key->name);
  const json::value playlist = co_await describe_named(exchange, target, target.name);
  HttpHead head{*is_new ? HttpStatus::kCreated : HttpStatus::kOk};
  co_await exchange.send_json(playlist, std::move(head));
}

Task<> remove_playlist(HttpExchange& exchange, const RouteMatch& target) {
  if (!target.clip->is_playlist())
    throw HttpError(HttpStatus::kNotFound, "there is no playlist of that name");
  return remove_clip(exchange, target);
}

}  // namespace stripecast::server
