#pragma once

#include <string_view>

namespace stripecast::storage {

// In the library's folder.
inline constexpr std::string_view kCatalogFileName = "catalog.sqlite";

// In a disk's folder.
inline constexpr std::string_view kLabelFileName = "label";
inline constexpr std::string_view kJournalFileName = "journal";
inline constexpr std::string_view kDraftFileName = "stripecast.new";
inline constexpr std::string_view kJournalDraftFileName = "stripecast.journal.new";

}  // namespace stripecast::storage
