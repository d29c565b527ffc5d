#pragma once

#include <filesystem>

#include "storage/catalog/catalog.hpp"
#include "storage/io/file.hpp"

namespace stripecast::storage {

// Opens connections to a library's catalog, in the way that this process's lock on the library
// allows. Without the exclusive lock, changes go to a private copy that ends with this object.
class CatalogSource {
 public:
  CatalogSource(std::filesystem::path library, LockMode lock)
      : library_(std::move(library)), lock_(lock) {}
  CatalogSource(const CatalogSource&) = delete;
  CatalogSource& operator=(const CatalogSource&) = delete;
  ~CatalogSource();

  [[nodiscard]] Catalog open_reader() const;
  // Readers that were opened before a private copy was made do not see its changes.
  [[nodiscard]] Catalog open_writer();

 private:
  std::filesystem::path library_;
  LockMode lock_;
  std::filesystem::path copy_;  // A temporary folder, once it is needed.
};

}  // namespace stripecast::storage
