#include "storage/origin/garbage_collection.hpp"

#include <spdlog/spdlog.h>

namespace stripecast::storage {

std::size_t collect_garbage(Origin& origin, const UnusedProof& prove_unused,
                            std::chrono::system_clock::time_point now) {
  // A blob that is younger may belong to an add that is under way.
  constexpr std::chrono::hours kAgeToMark{24};
  constexpr std::chrono::hours kTimeBetweenSteps{24};

  const Origin::BlobTimes marks = origin.list_marks();
  std::set<BlobId> old_blobs;
  for (const auto& [blob, written] : origin.list_blobs()) {
    if (written + kAgeToMark < now) old_blobs.insert(blob);
  }
  const std::optional<std::set<BlobId>> unused = prove_unused(std::move(old_blobs));
  if (!unused) {
    spdlog::warn(
        "nothing is erased from the store this time, since its clips keep changing or a manifest "
        "is damaged");
    return 0;
  }

  for (const auto& [blob, time] : marks) {
    if (!unused->contains(blob)) origin.clear_unused_mark(blob);
  }
  std::size_t erased = 0;
  for (const BlobId blob : *unused) {
    if (!marks.contains(blob)) {
      origin.mark_unused(blob);
    } else if (marks.at(blob) + kTimeBetweenSteps < now) {
      origin.erase(blob);
      origin.clear_unused_mark(blob);
      ++erased;
    }
  }
  if (erased > 0) spdlog::info("erased {} blobs that no clip has from the store", erased);
  if (unused->size() > erased)
    spdlog::info("{} blobs in the store belong to no clip; a scrub a day from now erases them",
                 unused->size() - erased);
  return erased;
}

}  // namespace stripecast::storage
