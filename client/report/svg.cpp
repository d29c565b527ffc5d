#include "client/report/svg.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>

#include "support/encoding.hpp"

namespace stripecast::client {
namespace {

constexpr double kWidth = 540;
constexpr double kHeight = 390;
constexpr double kLeft = 62;
constexpr double kRight = kWidth - 22;
constexpr double kTop = 40;
constexpr double kBottom = kHeight - 96;
constexpr std::size_t kMaxPointsWithDots = 30;
constexpr std::string_view kGrid = R"(<path d="M{:.1f} {:.1f}{}{:.1f}" stroke="#e2e5ea"/>)";

// From Okabe and Ito's set, which colour-blind readers can tell apart.
constexpr std::array kColours{"#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#555555"};

// Maps values to pixels, between round numbers.
class Axis {
 public:
  Axis(const std::vector<double>& values, bool is_log, bool shows_zero, double from, double to)
      : is_log_(is_log), from_(from), to_(to) {
    double low = values.empty() ? 1 : std::ranges::min(values);
    double high = values.empty() ? 1 : std::ranges::max(values);
    if (is_log) {
      choose_powers(std::max(low, 1e-6), std::max(high, 1e-6));
      return;
    }
    if (shows_zero) low = std::min(low, 0.0);
    if (high <= low) high = low + 1;
    const double rough = (high - low) / 6;
    const double power = std::pow(10, std::floor(std::log10(rough)));
    double step = power;
    for (const double factor : {2.0, 2.5, 5.0, 10.0}) {
      if (step < rough && (factor != 2.5 || power >= 10)) step = factor * power;
    }
    for (auto tick = std::llround(std::floor(low / step + 1e-9));
         ticks_.empty() || ticks_.back() < high - step * 1e-6; ++tick) {
      ticks_.push_back(static_cast<double>(tick) * step);
    }
  }

  [[nodiscard]] const std::vector<double>& ticks() const { return ticks_; }

  [[nodiscard]] double pixel(double value) const {
    const auto scale = [this](double each) {
      return is_log_ ? std::log(std::max(each, ticks_.front())) : each;
    };
    const double low = scale(ticks_.front());
    return from_ + (to_ - from_) * (scale(value) - low) / (scale(ticks_.back()) - low);
  }

 private:
  void choose_powers(double low, double high) {
    const double base = high / low > 50 || low < 1 ? 10 : 2;
    ticks_.push_back(std::pow(base, std::floor(std::log(low) / std::log(base) + 1e-9)));
    do {
      ticks_.push_back(ticks_.back() * base);
    } while (ticks_.back() < high * (1 - 1e-9));
  }

  bool is_log_;
  double from_;
  double to_;
  std::vector<double> ticks_;
};

std::string label(double x, double y, std::string_view anchor, std::string_view text,
                  std::string_view attributes = "") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" {}>{}</text>)", x, y, anchor,
                     attributes, escape_markup(text)) +
         "\n";
}

std::string draw_title(const Chart& chart) {
  return label(kLeft, 22, "start", chart.title, R"(font-size="15" font-weight="600")");
}

std::string draw_frame(const Chart& chart, const Axis& x, const Axis& y) {
  std::string svg = draw_title(chart);
  for (const double tick : x.ticks()) {
    svg += fmt::format(kGrid, x.pixel(tick), kTop, 'V', kBottom);
    svg += label(x.pixel(tick), kBottom + 17, "middle", fmt::format("{:.7g}", tick));
  }
  for (const double tick : y.ticks()) {
    svg += fmt::format(kGrid, kLeft, y.pixel(tick), 'H', kRight);
    svg += label(kLeft - 7, y.pixel(tick) + 4, "end", fmt::format("{:.7g}", tick));
  }
  svg += label((kLeft + kRight) / 2, kBottom + 36, "middle", chart.x_label);
  return svg + label(-(kTop + kBottom) / 2, 15, "middle", chart.y_label,
                     R"svg(transform="rotate(-90)")svg");
}

std::string stroke_of(const Series& series) {
  return fmt::format(R"(fill="none" stroke="{}" stroke-width="2"{})",
                     kColours[series.colour % kColours.size()],
                     series.is_reference ? R"( stroke-dasharray="5 4")" : "");
}

std::string draw_series(const Series& series, const Axis& x, const Axis& y) {
  std::string points;
  std::string dots;
  for (const Point& point : series.points) {
    points += fmt::format("{:.1f},{:.1f} ", x.pixel(point.x), y.pixel(point.y));
    if (series.points.size() > kMaxPointsWithDots || series.is_reference) continue;
    dots += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="3" fill="{}"/>)", x.pixel(point.x),
                        y.pixel(point.y), kColours[series.colour % kColours.size()]);
  }
  return fmt::format("<polyline points=\"{}\" {}/>{}\n", points, stroke_of(series), dots);
}

std::string draw_legend(const Chart& chart) {
  constexpr double kLetterWidth = 6.8;
  constexpr double kKeyWidth = 26;
  std::string svg;
  double x = kLeft;
  double y = kBottom + 58;
  for (const Series& series : chart.series) {
    const double width = kKeyWidth + kLetterWidth * static_cast<double>(series.name.size());
    if (x + width > kWidth) {
      x = kLeft;
      y += 18;
    }
    svg += fmt::format(R"(<path d="M{:.1f} {:.1f}h22" {}/>)", x, y, stroke_of(series));
    svg += label(x + kKeyWidth, y + 4, "start", series.name);
    x += width + 14;
  }
  return svg;
}

std::string draw_bars(const Chart& chart) {
  constexpr double kBarsLeft = 215;
  constexpr double kBarsRight = kRight - 34;
  constexpr double kBarsBottom = kHeight - 48;
  constexpr double kMaxRowHeight = 52;
  std::vector<double> values;
  for (const Bar& bar : chart.bars) {
    if (bar.value) values.insert(values.end(), {*bar.value, std::max(*bar.value, bar.highest)});
  }
  const Axis x(values, chart.has_log_x, true, kBarsLeft, kBarsRight);
  std::string svg = draw_title(chart) +
                    label((kBarsLeft + kBarsRight) / 2, kBarsBottom + 36, "middle", chart.x_label);
  for (const double tick : x.ticks()) {
    svg += fmt::format(kGrid, x.pixel(tick), kTop, 'V', kBarsBottom);
    svg += label(x.pixel(tick), kBarsBottom + 17, "middle", fmt::format("{:.7g}", tick));
  }

  const double row =
      std::min(kMaxRowHeight, (kBarsBottom - kTop) / static_cast<double>(chart.bars.size()));
  for (double middle = kTop + row / 2; const Bar& bar : chart.bars) {
    const double end = bar.value ? x.pixel(std::max(*bar.value, bar.highest)) : kBarsLeft;
    svg += label(kBarsLeft - 8, middle + 4, "end", bar.label);
    svg += label(end + 6, middle + 4, "start", print_figure(bar.value, bar.value < 10 ? 1 : 0));
    svg += fmt::format(R"(<path d="M{} {:.1f}H{:.1f}" stroke="{}" stroke-width="{:.1f}"/>)",
                       kBarsLeft, middle, bar.value ? x.pixel(*bar.value) : kBarsLeft,
                       kColours[bar.colour % kColours.size()], 0.7 * row);
    if (bar.value && bar.highest > bar.lowest) {
      svg +=
          fmt::format(R"(<path d="M{:.1f} {:.1f}v8v-4H{:.1f}v-4v8" stroke="#1c2330" fill="none"/>)",
                      x.pixel(bar.lowest), middle - 4, x.pixel(bar.highest));
    }
    middle += row;
  }
  return svg;
}

std::string draw(const Chart& chart) {
  if (!chart.bars.empty()) return draw_bars(chart);
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Series& series : chart.series) {
    for (const Point& point : series.points) {
      xs.push_back(point.x);
      ys.push_back(point.y);
    }
  }
  const Axis x(xs, chart.has_log_x, false, kLeft, kRight);
  const Axis y(ys, chart.has_log_y, true, kBottom, kTop);
  std::string svg = draw_frame(chart, x, y) + draw_legend(chart);
  // Backwards, so that where lines coincide the first in the legend shows.
  for (const Series& series : std::views::reverse(chart.series)) svg += draw_series(series, x, y);
  return svg;
}

}  // namespace

std::string print_svg(std::span<const Chart> charts) {
  std::string svg = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{0}" height="{1}" )"
      R"(viewBox="0 0 {0} {1}" font-family="system-ui, sans-serif" font-size="12" fill="#1c2330">)"
      R"(<rect width="100%" height="100%" fill="#fff"/>)",
      kWidth * static_cast<double>(charts.size()), kHeight);
  for (double left = 0; const Chart& chart : charts) {
    svg += fmt::format("\n<g transform=\"translate({})\">\n{}</g>", left, draw(chart));
    left += kWidth;
  }
  return svg + "</svg>\n";
}

}  // namespace stripecast::client
