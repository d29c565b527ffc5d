#include "storage/catalog/database.hpp"

#include <gtest/gtest.h>

#include "support/temporary_folder.hpp"

namespace stripecast::storage {
namespace {

TEST(Database, ClosesItsFileWhenAnotherTakesItsPlace) {
  const TemporaryFolder folder;
  Database database(folder / "old", Database::Access::kCreate);
  database.run_script("PRAGMA journal_mode = WAL");
  database.run("CREATE TABLE numbers (number)");
  ASSERT_TRUE(std::filesystem::exists(folder / "old-wal"));

  database = Database(folder / "new", Database::Access::kCreate);
  // The last connection to close removes the log.
  EXPECT_FALSE(std::filesystem::exists(folder / "old-wal"));
}

}  // namespace
}  // namespace stripecast::storage
