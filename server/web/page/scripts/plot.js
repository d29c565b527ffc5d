// A line over the last few minutes.
import uPlot from "/assets/uPlot.esm.js";
import { colour, element, panel } from "./dom.js";

const SAMPLES_KEPT = 300;
const HEIGHT = 150;
const COLOURS = ["--accent", "--bad", "--text"];

/**
 * @param {string} title
 * @param {string[]} labels
 * @param {AbortSignal} leaving
 */
export function makePlot(title, labels, leaving) {
  const holder = element("div", { role: "img", ariaLabel: `Plot: ${title}` });
  // The colours are asked for at each drawing, so that they follow a switch to dark.
  const axis = { stroke: () => colour("--faint"), grid: { stroke: () => colour("--line"), width: 1 }, ticks: { show: false } };
  /** @type {number[]} */
  const times = [];
  /** @type {(number | null)[][]} */
  const columns = labels.map(() => []);
  const plot = new uPlot({
    width: 300,
    height: HEIGHT,
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: (_, first) => [Math.min(-60, first ?? 0), 0] },
      y: { range: (_, __, most) => [0, Math.max(5, (most ?? 0) * 1.15)] },
    },
    axes: [{ ...axis, size: 28, values: (_, ticks) => ticks.map((tick) => (tick === 0 ? "now" : `${tick} s`)) }, axis],
    series: [{}, ...labels.map((_, index) => ({ stroke: () => colour(COLOURS[index]), width: 2, points: { show: false } }))],
  }, [[]], holder);
  const watcher = new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: HEIGHT }));
  watcher.observe(holder);
  leaving.addEventListener("abort", () => {
    watcher.disconnect();
    plot.destroy();
  });
  const legend = labels.length > 1 && element("p", { className: "legend faint" }, ...labels.map((label) => element("span", {}, label)));
  return {
    panel: panel(title, holder, legend),
    /**
     * @param {number} time
     * @param {number[]} values One for each label, or none for a gap in the lines.
     */
    add(time, ...values) {
      times.push(time);
      columns.forEach((column, index) => column.push(values[index] ?? null));
      if (times.length > SAMPLES_KEPT) [times, ...columns].forEach((column) => column.shift());
      plot.setData([times.map((each) => each - time), ...columns]);
    },
  };
}
