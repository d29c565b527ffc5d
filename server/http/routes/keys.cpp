// /api/keys.
#include <spdlog/spdlog.h>

#include <boost/json/parse.hpp>

#include "server/access/key_files.hpp"
#include "server/http/routes/routes.hpp"
#include "server/uploads/upload_manager.hpp"

namespace stripecast::server {
namespace {

Task<> change_keys(HttpExchange& exchange,
                   std::function<void(const std::filesystem::path&)> change) {
  std::function<void()> work = [&context = exchange.context(), change = std::move(change)] {
    try {
      change(context.library().folder());
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::kUsage) throw HttpError(HttpStatus::kBadRequest, error.what());
      if (error.kind() == ErrorKind::kConflict)
        throw HttpError(HttpStatus::kConflict, error.what());
      if (error.kind() == ErrorKind::kNotFound)
        throw HttpError(HttpStatus::kNotFound, error.what());
      throw;
    }
    context.key_set().reload();
  };
  return run_change(exchange.upload_manager().for_short_work(), std::move(work));
}

}  // namespace

Task<> serve_keys(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return exchange.send_listing([library = exchange.context().library().folder()] {
    boost::json::array keys;
    for (const Key& key : read_keys(library)) keys.push_back(describe(key));
    return boost::json::object{{"keys", std::move(keys)}};
  });
}

Task<> create_key(HttpExchange& exchange, const RouteMatch& /*target*/) {
  constexpr std::size_t kMaxKeyBody = 16 << 10;
  const std::string body = co_await exchange.receive_body(kMaxKeyBody);
  const auto reply = std::make_shared<boost::json::object>();
  std::function<void(const std::filesystem::path&)> change =
      [body, reply](const std::filesystem::path& library) {
        boost::system::error_code malformed;
        const Key key = parse_key(boost::json::parse(body, malformed));
        const std::string secret = store_key(library, key);
        spdlog::info("added the key {:?} key={}", key.name, kTokenName);
        *reply = describe(key);
        (*reply)["secret"] = secret;
      };
  co_await change_keys(exchange, std::move(change));
  HttpHead head{HttpStatus::kCreated};
  const boost::json::value made = *reply;
  co_await exchange.send_json(made, std::move(head));
}

Task<> revoke_key(HttpExchange& exchange, const RouteMatch& target) {
  std::function<void(const std::filesystem::path&)> change =
      [name = target.name](const std::filesystem::path& library) { erase_key(library, name); };
  co_await change_keys(exchange, std::move(change));
  spdlog::info("revoked the key {:?} key={}", target.name, kTokenName);
  HttpHead head{HttpStatus::kNoContent};
  co_await exchange.send_head(std::move(head), false);
}

}  // namespace stripecast::server
