#include "storage/disks/disk_paths.hpp"

#include "storage/io/file.hpp"

namespace stripecast::storage {

namespace fs = std::filesystem;

fs::path real_path(const fs::path& path) {
  std::error_code error;
  const fs::path real = fs::weakly_canonical(fs::absolute(path), error);
  if (error) throw_system_error("cannot use the folder " + path.string(), error.value());
  return plain_path(real);
}

fs::path plain_path(const fs::path& path) {
  const fs::path plain = fs::absolute(path).lexically_normal();
  return plain.has_filename() ? plain : plain.parent_path();
}

fs::path path_for_catalog(const fs::path& disk, const fs::path& library) {
  fs::path relative = real_path(disk).lexically_relative(real_path(library));
  if (*relative.begin() != "..") return relative;
  return real_path(plain_path(disk)) == real_path(disk) ? plain_path(disk) : real_path(disk);
}

void make_folder(const fs::path& folder, std::vector<fs::path>& made, const Ownership& ownership) {
  std::error_code error;
  if (fs::is_directory(folder, error)) return;
  make_folder(folder.parent_path(), made, ownership);
  fs::create_directory(folder, error);
  if (error) throw_system_error("cannot make the folder " + folder.string(), error.value());
  made.push_back(folder);
  ownership.apply(folder);
  sync_folder(folder.parent_path());
}

}  // namespace stripecast::storage
