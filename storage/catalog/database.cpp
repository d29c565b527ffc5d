#include "storage/catalog/database.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include <stdexcept>

namespace stripecast::storage {
namespace {

constexpr int kBusyTimeoutMs = 10'000;

void check(sqlite3* connection, int status) {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  const bool is_damaged = status == SQLITE_CORRUPT || status == SQLITE_NOTADB;
  throw std::runtime_error(fmt::format(
      "cannot use the catalog {}: {}{}", sqlite3_db_filename(connection, "main"),
      sqlite3_errmsg(connection), is_damaged ? "; `stripecast recover` rebuilds it" : ""));
}

void check(sqlite3_stmt* statement, int status) { check(sqlite3_db_handle(statement), status); }

// SQLite takes a null pointer for NULL, however many bytes are said to be there.
const char* never_null(std::string_view bytes) { return bytes.empty() ? "" : bytes.data(); }

}  // namespace

void Query::Reset::operator()(sqlite3_stmt* statement) const { sqlite3_reset(statement); }

bool Query::next_row() {
  const int status = sqlite3_step(statement_.get());
  check(statement_.get(), status);
  return status == SQLITE_ROW;
}

std::int64_t Query::integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

std::string Query::bytes(int column) const {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
  if (data == nullptr) return {};
  return {data, static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

void Query::bind(int place, std::string_view text) {
  check(statement_.get(), sqlite3_bind_text64(statement_.get(), place, never_null(text),
                                              text.size(), SQLITE_STATIC, SQLITE_UTF8));
}

void Query::bind(int place, Binary value) {
  check(statement_.get(), sqlite3_bind_blob64(statement_.get(), place, never_null(value.bytes),
                                              value.bytes.size(), SQLITE_STATIC));
}

void Query::bind_integer(int place, std::int64_t value) {
  check(statement_.get(), sqlite3_bind_int64(statement_.get(), place, value));
}

void Database::Close::operator()(sqlite3* connection) const { sqlite3_close(connection); }
void Database::Close::operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }

Database::Database(const std::filesystem::path& path, Access access) {
  // Even a reader opens for writing where it may, so that the last one out tidies the WAL away.
  const int flags = SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_READWRITE |
                    (access == Access::kCreate ? SQLITE_OPEN_CREATE : 0);
  sqlite3* connection = nullptr;
  const int status =
      sqlite3_open_v2(std::filesystem::absolute(path).c_str(), &connection, flags, nullptr);
  connection_.reset(connection);
  if (status != SQLITE_OK) {
    throw std::runtime_error(
        fmt::format("cannot open the catalog {}: {}", path.string(), sqlite3_errstr(status)));
  }
  sqlite3_busy_timeout(connection, kBusyTimeoutMs);
  run_script(access == Access::kRead ? "PRAGMA query_only = ON" : "PRAGMA synchronous = FULL");
}

void Database::run_script(const std::string& sql) {
  check(connection_.get(), sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

sqlite3_stmt* Database::prepare(const char* sql) {
  auto& statement = statements_[sql];
  if (!statement) {
    sqlite3_stmt* prepared = nullptr;
    check(connection_.get(), sqlite3_prepare_v2(connection_.get(), sql, -1, &prepared, nullptr));
    statement.reset(prepared);
  }
  return statement.get();
}

Transaction::Transaction(Database& database) : database_(database) { database.run("BEGIN"); }

Transaction::~Transaction() {
  sqlite3* const connection = database_.connection_.get();
  if (sqlite3_get_autocommit(connection) == 0) {
    sqlite3_exec(connection, "ROLLBACK", nullptr, nullptr, nullptr);
  }
}

}  // namespace stripecast::storage
