#include "support/progress_bar.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

namespace stripecast {

ProgressBar::ProgressBar() : is_on_terminal_(::isatty(STDERR_FILENO) == 1) {}

void ProgressBar::show(std::string_view stage, std::string_view subject, double fraction) {
  constexpr int kWidth = 24;
  constexpr std::chrono::milliseconds kDrawInterval{100};
  if (!is_on_terminal_ || std::chrono::steady_clock::now() < next_draw_) return;
  next_draw_ = std::chrono::steady_clock::now() + kDrawInterval;
  is_shown_ = true;
  fraction = std::clamp(fraction, 0.0, 1.0);
  const std::string filled(static_cast<std::size_t>(fraction * kWidth), '#');
  // Wrapping is off while it is drawn, so that a long name cannot spill onto a second line.
  fmt::print(stderr, "\r\x1b[?7l[{:-<{}}] {:3.0f}% {} {}\x1b[K\x1b[?7h", filled, kWidth,
             fraction * 100, stage, subject);
}

void ProgressBar::clear() {
  if (std::exchange(is_shown_, false)) std::fputs("\r\x1b[K", stderr);
}

}  // namespace stripecast
