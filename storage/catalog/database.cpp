#include "storage/catalog/database.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include "storage/io/file.hpp"
#include "support/error.hpp"

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

constexpr int kBusyTimeoutMs = 10'000;

// SQLite's own words for all of these are "disk I/O error" or the like.
void throw_if_machine_fault(sqlite3* connection, int status, const fs::path& path) {
  constexpr std::uintmax_t kNextToNothing = 64 << 10;
  const std::string action = "cannot use the catalog " + path.string();
  if (status == SQLITE_NOMEM) throw_system_error(action, ENOMEM);
  if (status == SQLITE_READONLY) throw_system_error(action + " for writing", EACCES);
  if (status != SQLITE_IOERR && status != SQLITE_CANTOPEN && status != SQLITE_FULL) return;
  const int error = status == SQLITE_FULL ? ENOSPC : sqlite3_system_errno(connection);
  std::error_code ignored;
  if (error == ENOSPC || (!is_out_of_resources(error) && !is_permission_denied(error) &&
                          fs::space(path.parent_path(), ignored).available < kNextToNothing))
    throw_system_error(action + ", since its drive is full", ENOSPC);
  if (error != 0) throw_system_error(action, error);
}

void check(sqlite3* connection, int status, const fs::path& path) {
  if (status == SQLITE_OK) return;
  throw_if_machine_fault(connection, status, path);
  const bool is_damaged = status == SQLITE_CORRUPT || status == SQLITE_NOTADB;
  throw StorageError(fmt::format("cannot use the catalog {}: {}{}", path.string(),
                                 sqlite3_errmsg(connection),
                                 is_damaged ? "; `stripecast recover` rebuilds it" : ""));
}

void check(sqlite3* connection, int status) {
  if (status != SQLITE_OK && status != SQLITE_ROW && status != SQLITE_DONE)
    check(connection, status, sqlite3_db_filename(connection, "main"));
}

std::string uri_of(const fs::path& path) {
  std::string uri = "file://";
  for (const char each : path.native())
    uri += each == '%' || each == '?' || each == '#' ? fmt::format("%{:02X}", each)
                                                     : std::string{each};
  return uri;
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

void Query::bind(int place, BinaryParameter value) {
  check(statement_.get(), sqlite3_bind_blob64(statement_.get(), place, never_null(value.bytes),
                                              value.bytes.size(), SQLITE_STATIC));
}

void Query::bind_integer(int place, std::int64_t value) {
  check(statement_.get(), sqlite3_bind_int64(statement_.get(), place, value));
}

// An assignment drops the connection before its statements, which plain `sqlite3_close` refuses.
void Database::Close::operator()(sqlite3* connection) const { sqlite3_close_v2(connection); }
void Database::Close::operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }

Database::Database(const fs::path& path, Access access) {
  // Even a reader opens for writing where it may, so that the last one out tidies the WAL away.
  int flags = SQLITE_OPEN_READWRITE | (access == Access::kCreate ? SQLITE_OPEN_CREATE : 0);
  std::string uri = uri_of(fs::absolute(path));
  if (access == Access::kReadAlone) {
    // A WAL that a crash has left is indexed in memory, which SQLite does under an exclusive lock.
    // The VFS without locks grants that to any number of readers.
    flags = SQLITE_OPEN_READONLY;
    uri += fs::exists(path.native() + "-wal") ? "?vfs=unix-none" : "?immutable=1";
  }
  sqlite3* connection = nullptr;
  const int status = sqlite3_open_v2(uri.c_str(), &connection,
                                     flags | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_URI, nullptr);
  connection_.reset(connection);
  check(connection, status, path);
  sqlite3_busy_timeout(connection, kBusyTimeoutMs);
  if (access == Access::kReadAlone) {
    sqlite3_db_config(connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
    run_script("PRAGMA locking_mode = EXCLUSIVE");
  } else {
    // A large change must not leave the log large.
    run_script(access == Access::kRead ? "PRAGMA query_only = ON"
                                       : "PRAGMA synchronous = FULL; PRAGMA journal_size_limit = "
                                         "67108864; PRAGMA cache_size = -16384");
  }
}

void Database::copy_to(const fs::path& path) {
  const Database copy(path, Access::kCreate);
  sqlite3* const target = copy.connection_.get();
  sqlite3_backup* const backup = sqlite3_backup_init(target, "main", connection_.get(), "main");
  if (backup == nullptr) check(target, sqlite3_errcode(target));
  const int status = sqlite3_backup_step(backup, -1);
  sqlite3_backup_finish(backup);
  check(target, status);
}

void Database::define(const char* name, Function* function) {
  const auto call = [](sqlite3_context* context, int /*count*/, sqlite3_value** values) {
    const auto* const text = static_cast<const char*>(sqlite3_value_blob(values[0]));
    const std::string_view argument(text, static_cast<std::size_t>(sqlite3_value_bytes(values[0])));
    try {
      const std::string result = reinterpret_cast<Function*>(sqlite3_user_data(context))(argument);
      sqlite3_result_blob64(context, result.data(), result.size(), SQLITE_TRANSIENT);
    } catch (const std::exception& error) {
      sqlite3_result_error(context, error.what(), -1);
    }
  };
  check(connection_.get(),
        sqlite3_create_function(connection_.get(), name, 1, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
                                reinterpret_cast<void*>(function), call, nullptr, nullptr));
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
