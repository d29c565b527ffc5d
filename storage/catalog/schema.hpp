// The catalog's tables, and the steps from each of its formats to the next.
#pragma once

#include <cstdint>
#include <filesystem>

#include "storage/catalog/database.hpp"

namespace stripecast::storage {

void create_schema(Database& database);

// Throws NewerFormat, or an error if it is no catalog at all. `library` is for the messages.
[[nodiscard]] std::uint32_t read_format(Database& database, const std::filesystem::path& library);
// Brings it to kCatalogFormat. Each step is one transaction, so a crash leaves a whole format.
void migrate_schema(Database& database, const std::filesystem::path& library);

}  // namespace stripecast::storage
