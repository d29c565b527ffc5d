#include "server/clips/view_counts.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "storage/io/ownership.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

constexpr std::string_view kViewsFileName = "views.sqlite";

}  // namespace

ViewCount ViewCountFile::read(LastingId clip) {
  return select("SELECT * FROM views WHERE clip = ?", clip)[clip];
}

ViewCounts ViewCountFile::read_all() { return select("SELECT * FROM views WHERE ? = 0", {}); }

void ViewCountFile::add(const ViewCounts& counts) {
  write(
      "INSERT INTO views VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET views = views + ?2, "
      "watched_ms = watched_ms + ?3",
      counts);
}

void ViewCountFile::raise_to(const ViewCounts& counts) {
  write(
      "INSERT INTO views VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET views = max(views, ?2), "
      "watched_ms = max(watched_ms, ?3)",
      counts);
}

ViewCounts ViewCountFile::select(const char* sql, LastingId clip) try {
  using Access = storage::Database::Access;
  const std::filesystem::path file = library_ / kViewsFileName;
  if (is_unreadable_ || (!database_ && !std::filesystem::exists(file))) return {};
  if (!database_)
    database_.emplace(
        file, std::filesystem::exists(file.native() + "-shm") ? Access::kRead : Access::kReadAlone);
  ViewCounts counts;
  for (storage::Query row = database_->query(sql, clip); row.next_row();)
    counts[row.number<LastingId>(0)] = {row.number(1), row.number<std::chrono::milliseconds>(2)};
  return counts;
} catch (const std::runtime_error& error) {
  is_unreadable_ = true;
  spdlog::warn("the counts of views cannot be read: {}", error.what());
  return {};
}

void ViewCountFile::write(const char* sql, const ViewCounts& counts) {
  if (counts.empty()) return;
  if (!is_writable_) {
    const std::filesystem::path file = library_ / kViewsFileName;
    database_.emplace(file, storage::Database::Access::kCreate);
    storage::Ownership::of_library(library_).apply(file);
    // A sync each second would cost the drive more than the last few counts are worth.
    database_->run_script(
        "CREATE TABLE IF NOT EXISTS views (clip INTEGER PRIMARY KEY, views INTEGER NOT NULL, "
        "watched_ms INTEGER NOT NULL); PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
    is_writable_ = true;
  }
  storage::Transaction transaction(*database_);
  for (const auto& [clip, count] : counts)
    database_->run(sql, clip, count.views, count.watched.count());
  transaction.commit();
}

std::string print_view_counts(const ViewCounts& counts) {
  std::string text;
  for (const auto& [clip, count] : counts)
    text += fmt::format("{} {} {}\n", print_id(clip), count.views, count.watched.count());
  return text;
}

ViewCounts parse_view_counts(std::string_view text) {
  ViewCounts counts;
  for (const std::string_view line : split(text, '\n')) {
    std::vector<std::string_view> words = split(line, ' ');
    words.resize(3);
    const auto clip = parse_id(words[0]);
    const auto views = parse_number<std::uint32_t>(words[1]);
    const auto watched = parse_number<std::int64_t>(words[2]);
    if (clip && views && watched) counts[*clip] = {*views, std::chrono::milliseconds(*watched)};
  }
  return counts;
}

}  // namespace stripecast::server
