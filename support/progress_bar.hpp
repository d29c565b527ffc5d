#pragma once

#include <chrono>
#include <string_view>

namespace stripecast {

// One line on standard error, if that is a terminal. It leaves no trace.
class ProgressBar {
 public:
  ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { clear(); }

  // Cheap enough to call for every packet.
  void show(std::string_view stage, std::string_view subject, double fraction);
  void clear();

 private:
  bool is_on_terminal_;
  bool is_shown_ = false;
  std::chrono::steady_clock::time_point next_draw_;
};

}  // namespace stripecast
