// A pulse: one received waveform, and its shape at a series of ranges.

import { byId } from "../dom.js";
import { axis, COLOURS, draw, line } from "../plot.js";
import { distance, rangeUnit } from "../words.js";
import { captioned } from "./caption.js";

// Taking range over this speed from each time keeps the arrivals side by side.
const REDUCING_SPEED = 1500;
// A plot starts on the times at which the pressure exceeds this share of its peak, and MARGIN of their span each side.
const [AUDIBLE, MARGIN] = [0.003, 0.15];

const peakOf = (pressures) => pressures.reduce((most, pressure) => Math.max(most, Math.abs(pressure)), 0) || 1;

// `curves` are pairs of times and pressures. Silence gives undefined, which leaves the range to Plotly.
function arrivalTimes(curves) {
  const ends = curves.flatMap(([times, pressures]) => {
    const floor = AUDIBLE * peakOf(pressures);
    const heard = times.filter((_, i) => Math.abs(pressures[i]) > floor);
    return heard.length ? [heard[0], heard.at(-1)] : [];
  });
  const [from, to] = [Math.min(...ends), Math.max(...ends)];
  return from < to ? [from - MARGIN * (to - from), to + MARGIN * (to - from)] : undefined;
}

function drawWaveform(view) {
  const { waveform } = view;
  if (!captioned("waveform", view, waveform, "The waveform")) return undefined;
  const [{ x, y }] = waveform.curves;
  return draw(byId("waveform"), [line(x, y, COLOURS[0], { name: "", hovertemplate: "%{y:.4g} Pa at %{x:.5f} s" })], {
    uirevision: `${view.id} ${JSON.stringify(view.at)}`,
    xaxis: axis("Time (s)", { range: arrivalTimes([[x, y]]) }),
    yaxis: axis("Pressure (Pa)", { exponentformat: "e" }),
  });
}

function drawArrivals(view) {
  const arrivals = view.arrivals?.curves.length > 1 ? view.arrivals : null;
  const some = arrivals?.count > arrivals?.curves.length && `${arrivals.curves.length} of the ${arrivals.count} ranges are drawn`;
  if (!captioned("arrivals", view, arrivals, "Waveforms, each scaled to its own peak", some)) return undefined;
  const ranges = arrivals.curves.map(({ value }) => value);
  const { unit, metres } = rangeUnit(ranges.at(-1));
  const height = (0.55 * (ranges.at(-1) - ranges[0])) / (ranges.length - 1);
  const traces = arrivals.curves.map(({ x, y, value: range }) => {
    const peak = peakOf(y);
    const times = x.map((time) => (time === null ? null : time - range / REDUCING_SPEED));
    const heights = y.map((pressure) => (pressure === null ? null : (range + (height * pressure) / peak) / metres));
    return line(times, heights, COLOURS[0], { name: distance(range), customdata: y, line: { width: 1 }, hovertemplate: "%{customdata:.4g} Pa at %{x:.4f} s" });
  });
  return draw(byId("arrivals"), traces, {
    uirevision: view.id,
    xaxis: axis(`Time − range / ${REDUCING_SPEED} m/s (s)`, { range: arrivalTimes(traces.map(({ x, customdata }) => [x, customdata])) }),
    yaxis: axis(`Range (${unit})`),
  });
}

export const drawPulse = (view) => Promise.all([drawWaveform(view), drawArrivals(view)]);
