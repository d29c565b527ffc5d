#include "storage/catalog/catalog_source.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>

namespace stripecast::storage {

namespace fs = std::filesystem;

CatalogSource::~CatalogSource() {
  std::error_code ignored;
  if (!copy_.empty()) fs::remove_all(copy_, ignored);
}

Catalog CatalogSource::open_reader() const {
  if (!copy_.empty()) return Catalog(copy_);
  return Catalog(library_, lock_ == LockMode::kShared ? Database::Access::kReadAlone
                                                      : Database::Access::kRead);
}

Catalog CatalogSource::open_writer() {
  if (lock_ == LockMode::kExclusive) {
    Catalog::require(library_);
    // SQLite would quietly open it for reading, and fail only after the disks were written.
    const fs::path file = library_ / Catalog::kFileName;
    if (const int error = ::euidaccess(file.c_str(), W_OK) == 0 ? 0 : errno; error != 0)
      throw_system_error("cannot write to the catalog " + file.string(), error);
    return Catalog(library_, Database::Access::kWrite);
  }
  if (copy_.empty()) {
    Catalog original = open_reader();
    std::string folder = fs::temp_directory_path() / "stripecast-XXXXXX";
    if (::mkdtemp(folder.data()) == nullptr) {
      const int error = errno;
      throw_system_error("cannot make a copy of the catalog in " + folder, error);
    }
    copy_ = folder;
    original.copy_to(copy_);
  }
  return Catalog(copy_, Database::Access::kWrite);
}

}  // namespace stripecast::storage
