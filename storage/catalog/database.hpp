// SQLite with RAII and exceptions.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <unordered_map>

struct sqlite3;
struct sqlite3_stmt;

namespace stripecast::storage {

// Marks a parameter as bytes rather than text.
struct BinaryParameter {
  std::string_view bytes;
};

// A statement in use. Parameters are borrowed until it ends.
class Query {
 public:
  Query(Query&& other) noexcept = default;
  Query& operator=(Query&&) = delete;
  ~Query() = default;

  [[nodiscard]] bool next_row();
  template <typename Number = std::uint64_t>
  [[nodiscard]] Number number(int column) const {
    return static_cast<Number>(integer(column));
  }
  [[nodiscard]] std::string bytes(int column) const;

 private:
  friend class Database;
  struct Reset {
    void operator()(sqlite3_stmt* statement) const;
  };

  explicit Query(sqlite3_stmt* statement) : statement_(statement) {}

  [[nodiscard]] std::int64_t integer(int column) const;
  template <typename Number>
  requires std::is_integral_v<Number> || std::is_enum_v<Number>
  void bind(int place, Number value) { bind_integer(place, static_cast<std::int64_t>(value)); }
  void bind(int place, std::string_view text);
  void bind(int place, BinaryParameter value);
  void bind_integer(int place, std::int64_t value);

  std::unique_ptr<sqlite3_stmt, Reset> statement_;
};

// One connection, for one thread at a time.
class Database {
 public:
  // kReadAlone is for a file that nobody changes meanwhile. It writes nothing at all, so it also
  // works on a full drive, and for a user who may only read.
  enum class Access : std::uint8_t { kRead, kReadAlone, kWrite, kCreate };

  Database(const std::filesystem::path& path, Access access);

  // `sql` must be a literal: it is prepared once and remembered by its address.
  template <typename... Parameters>
  [[nodiscard]] Query query(const char* sql, const Parameters&... parameters) {
    Query result(prepare(sql));
    [[maybe_unused]] int place = 0;
    (result.bind(++place, parameters), ...);
    return result;
  }

  template <typename... Parameters>
  void run(const char* sql, const Parameters&... parameters) {
    for (Query rows = query(sql, parameters...); rows.next_row();) {
    }
  }

  // Gives SQL a function of one text, whose result is a blob.
  using Function = std::string(std::string_view);
  void define(const char* name, Function* function);

  void run_script(const std::string& sql);
  void copy_to(const std::filesystem::path& path);

 private:
  friend class Transaction;
  struct Close {
    void operator()(sqlite3* connection) const;
    void operator()(sqlite3_stmt* statement) const;
  };

  sqlite3_stmt* prepare(const char* sql);

  std::unique_ptr<sqlite3, Close> connection_;
  std::unordered_map<const char*, std::unique_ptr<sqlite3_stmt, Close>> statements_;
};

// Rolls back unless committed.
class Transaction {
 public:
  explicit Transaction(Database& database);
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  ~Transaction();

  void commit() { database_.run("COMMIT"); }

 private:
  Database& database_;
};

}  // namespace stripecast::storage
