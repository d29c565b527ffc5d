// /api/clips: looking at the library, and changing it.

#include <spdlog/spdlog.h>

#include <boost/json/parse.hpp>

#include "media/text/encoding.hpp"
#include "media/text/quantity.hpp"
#include "media/text/scan.hpp"
#include "server/clips/clip_name.hpp"
#include "server/http/routes/routes.hpp"
#include "server/net/limits.hpp"
#include "server/uploads/front_desk.hpp"
#include "storage/origin/mirror.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

constexpr std::uint32_t kLongestPage = 1000;

void check_name(std::string_view name) try {
  check_clip_name(name);
} catch (const std::runtime_error& error) {
  throw HttpError(HttpStatus::kBadRequest, error.what());
}

[[noreturn]] void refuse_taken_name() {
  throw HttpError(HttpStatus::kConflict,
                  "a clip already has that name; an upload replaces it with ?replace=true");
}

// Gives each failure of a change its status.
Task<> change(SideThreads& threads, std::function<void()> work,
              std::function<void()> meanwhile = {}) {
  try {
    co_await threads.run(std::move(work), std::move(meanwhile));
  } catch (const Abandoned&) {
    throw;
  } catch (const HttpError&) {
    throw;
  } catch (const storage::NameTaken&) {
    refuse_taken_name();
  } catch (const storage::NoSuchClip&) {
    throw HttpError(HttpStatus::kNotFound, "there is no clip of that name");
  } catch (const storage::StoreUnavailable& error) {
    throw HttpError(HttpStatus::kUnavailable, error.what(), {{"Retry-After", "10"}});
  } catch (const UnusableUpload& error) {
    throw HttpError(HttpStatus::kUnprocessable,
                    std::string("the file cannot be added: ") + error.what());
  } catch (const std::runtime_error& error) {
    spdlog::error("{}", error.what());
    throw HttpError(HttpStatus::kCannotStore, to_clip_name(error.what()));
  }
}

json::object describe_named(Exchange& exchange, const std::string& name) {
  return describe_clip({name, find_clip(exchange, name)->manifest->details});
}

Task<> receive(Exchange& exchange, std::shared_ptr<Upload> upload) {
  constexpr std::size_t kStepBytes = 1 << 20;
  const std::uint64_t most = exchange.desk().limits().bytes;
  const std::uint64_t announced =
      media::parse_number<std::uint64_t>(exchange.request().header("Content-Length").value_or(""))
          .value_or(0);
  std::uint64_t received = 0;
  do {
    if (std::max(announced, received) > most) break;
    std::string bytes = co_await exchange.receive_body(kStepBytes);
    received += bytes.size();
    upload->set_progress(
        "receiving",
        announced > 0 ? static_cast<double>(received) / static_cast<double>(announced) : 0);
    std::function<void()> write = [upload, bytes = std::move(bytes)] { upload->append(bytes); };
    co_await change(exchange.desk().for_short_work(), std::move(write));
  } while (!exchange.has_whole_body());
  if (std::max(announced, received) > most)
    throw HttpError(HttpStatus::kTooLarge, "an upload can have at most " + media::print_size(most));
}

Task<> store(Exchange& exchange, std::shared_ptr<Upload> upload, bool replaces) {
  FrontDesk& desk = exchange.desk();
  upload->set_progress("waiting", 0);
  std::function<void()> work = [upload, &desk, replaces] {
    upload->store(desk.librarian(), replaces);
  };
  std::function<void()> watch = [&exchange, upload, deadline = Clock::now() + desk.limits().time] {
    const Upload::Status status = upload->status();
    const bool has_left = exchange.stream().peer_has_closed();
    if (!has_left && Clock::now() < deadline &&
        (status.stage == "waiting" || Clock::now() < status.since + kLongestUploadStall))
      return;
    upload->cancel();
    if (has_left) throw Abandoned();
    throw HttpError(HttpStatus::kUnprocessable,
                    "the file cannot be added: it takes too long to convert");
  };
  co_await change(desk.for_conversions(), std::move(work), std::move(watch));
}

}  // namespace

Task<> serve_clip_list(Exchange& exchange, const Target& /*target*/) {
  const HttpRequest& request = exchange.request();
  const auto asked = request.parameter("limit");
  const std::uint32_t limit = std::min(
      kLongestPage, asked ? media::parse_number<std::uint32_t>(*asked).value_or(0) : kLongestPage);
  if (limit == 0)
    throw HttpError(HttpStatus::kBadRequest, "limit must be a whole number above zero");
  if (const storage::Mirror* mirror = exchange.stage().upkeep().mirror();
      mirror != nullptr && !mirror->is_filled())
    throw HttpError(HttpStatus::kUnavailable, "this node has not had the origin's list yet",
                    {{"Retry-After", "1"}});
  std::vector<storage::ClipEntry> entries = exchange.stage().library().list(
      request.parameter("after").value_or(""), limit + 1, request.parameter("q").value_or(""));
  json::value next;
  if (entries.size() > limit) {
    entries.pop_back();
    next = entries.back().name;
  }
  json::array clips;
  for (const storage::ClipEntry& clip : entries) clips.push_back(describe_clip(clip));
  return exchange.send_json(json::object{{"clips", std::move(clips)}, {"next", std::move(next)}});
}

Task<> serve_clip_details(Exchange& exchange, const Target& target) {
  storage::Library& library = exchange.stage().library();
  const std::shared_ptr<const Clip> clip = find_clip(exchange, target.name);
  json::object details = describe_clip({clip->name(), clip->manifest->details});
  details["block_size"] = library.settings().block_size;
  details["pieces_needed"] = clip->manifest->redundancy.needed;
  json::array& blocks = details["blocks"].emplace_array();
  for (const auto& copies : library.placement(clip->main().mp4)) {
    json::array& disks = blocks.emplace_back(nullptr).emplace_array();
    for (const storage::DiskId disk : copies) disks.push_back(index_of(disk));
  }
  return exchange.send_json(details);
}

Task<> upload_clip(Exchange& exchange, const Target& target) {
  check_name(target.name);
  const std::string_view flag = exchange.request().parameter("replace").value_or("false");
  const bool replaces = flag != "false" && flag != "0";
  const bool exists = exchange.stage().library().find(target.name) != nullptr;
  if (exists && !replaces) refuse_taken_name();
  std::shared_ptr<Upload> upload =
      exchange.stage().is_draining() ? nullptr : exchange.desk().begin_upload(target.name);
  if (!upload)
    throw HttpError(HttpStatus::kUnavailable, "the server takes no more uploads for now",
                    {{"Retry-After", "10"}});
  co_await receive(exchange, upload);
  co_await store(exchange, upload, replaces);
  spdlog::info("added {:?}", target.name);

  json::object clip = describe_named(exchange, target.name);
  clip["notes"] = json::array(upload->notes().begin(), upload->notes().end());
  upload.reset();
  HttpHead head{exists ? HttpStatus::kOk : HttpStatus::kCreated};
  head.headers.emplace_back("Location", "/api/clips/" + media::percent_encode(target.name));
  co_await exchange.send_json(clip, std::move(head));
}

Task<> rename_clip(Exchange& exchange, const Target& target) {
  constexpr std::size_t kLongestBody = 16 << 10;
  const std::string body = co_await exchange.receive_body(kLongestBody);
  boost::system::error_code malformed;
  const json::value change_asked = json::parse(body, malformed);
  const json::value* const value =
      change_asked.is_object() ? change_asked.get_object().if_contains("name") : nullptr;
  if (!exchange.has_whole_body() || value == nullptr || !value->is_string())
    throw HttpError(HttpStatus::kBadRequest, R"(the body must be {"name": "NEW NAME"})");
  const std::string name(value->get_string());
  check_name(name);
  std::function<void()> work = [&upkeep = exchange.stage().upkeep(), old = target.name, name] {
    if (upkeep.mirror() != nullptr) return upkeep.mirror()->rename(old, name);
    upkeep.library().clip_registry().rename(old, name);
  };
  co_await change(exchange.desk().for_short_work(), std::move(work));
  spdlog::info("renamed {:?} to {:?}", target.name, name);
  const json::value clip = describe_named(exchange, name);
  co_await exchange.send_json(clip);
}

Task<> remove_clip(Exchange& exchange, const Target& target) {
  std::function<void()> work = [&librarian = exchange.desk().librarian(), name = target.name] {
    librarian.remove(std::span(&name, 1));
  };
  co_await change(exchange.desk().for_short_work(), std::move(work));
  spdlog::info("removed {:?}", target.name);
  HttpHead head{HttpStatus::kNoContent};
  co_await exchange.send_head(std::move(head), false);
}

}  // namespace stripecast::server
