// /api/export.
#include <spdlog/spdlog.h>

#include "server/backup/backup_job.hpp"
#include "server/http/routes/routes.hpp"

namespace stripecast::server {

Task<> serve_backup(HttpExchange& exchange, const RouteMatch& /*target*/) {
  return exchange.send_json(exchange.backup().describe());
}

Task<> begin_backup(HttpExchange& exchange, const RouteMatch& target) {
  if (!exchange.backup().has_folder())
    throw HttpError(HttpStatus::kConflict,
                    "the server has no folder to export to; start it with --export-to");
  if (!exchange.backup().begin(flag_parameter(exchange.request(), "prune")))
    throw HttpError(HttpStatus::kConflict, "an export is running already");
  spdlog::info("began an export key={}", target.key->name);
  return exchange.send_json(exchange.backup().describe(), {HttpStatus::kAccepted});
}

}  // namespace stripecast::server
