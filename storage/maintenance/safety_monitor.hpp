#pragma once

#include <map>
#include <mutex>

#include "storage/library/library.hpp"
#include "storage/maintenance/repair_report.hpp"
#include "storage/maintenance/safety.hpp"

namespace stripecast::storage {

// Keeps a library's Safety up to date. Safe on any thread.
class SafetyMonitor {
 public:
  explicit SafetyMonitor(Library& library) : library_(library) {}

  [[nodiscard]] Safety safety() const;

  // Counts the clips again if anything has changed. That takes as long as there is to count, so it
  // is for one thread that has nothing else to do.
  void update(Catalog& catalog);
  // The catalog does not know of pieces that have rotted, nor why a repair has failed.
  void note(const RepairReport& report);
  void note_restored(const RepairReport& report);
  void set_repair_start(std::optional<Clock::time_point> time);

 private:
  [[nodiscard]] std::string find_obstacle(Catalog& catalog) const;
  void set_counts(std::uint64_t endangered, std::uint64_t damaged, std::string obstacle);

  Library& library_;
  mutable std::mutex mutex_;
  Safety safety_;
  std::set<ClipId> unreadable_;
  std::string failure_;  // Of the latest repair.
  bool has_news_ = true;
  // What the counts are of.
  ChangeNumber counted_change_{};
  std::set<DiskId> counted_down_;
  Clock::time_point next_recount_;
};

}  // namespace stripecast::storage
