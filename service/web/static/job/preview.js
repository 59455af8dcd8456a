// The waveguide, and the sound speed beside it, drawn as the job is edited.

import { newest, post } from "../api.js";
import { byId } from "../dom.js";
import { warningItems } from "../errors.js";
import { axis, COLOURS, draw, isNarrow, line, plain } from "../plot.js";
import { distance, rangeUnit, rounded } from "../words.js";
import { filesToDrop } from "./datasets.js";
import { draft } from "./draft.js";
import { isMap, memberOf } from "./request.js";

// Two shades of each kind of layer, so that neighbours differ.
const FILLS = {
  air: ["#fff", "#fff"], water: ["#cfe8f5", "#c0dff0"], ice: ["#f4f7fa", "#e8eef3"], fluid: ["#e8dfc4", "#dbd0ae"], solid: ["#c9b79c", "#b5a185"],
};
// A layer is named where it is thickest, if it fills this share of the drawing's depth there.
const NAMED_SHARE = 0.06;
const figure = byId("preview");

export const outlineOf = (from, values) => post("v1/page/outline", from.deck ? { deck: from.deck } : { job: memberOf(from, values) });
const newestOutline = newest(outlineOf);

function nameOf({ name, top }, under, x) {
  const thickness = top.map((z, j) => under[j] - z);
  const inner = x.map((_, j) => j).filter((j) => x[j] >= 0.15 * x.at(-1) && x[j] <= 0.85 * x.at(-1));
  const j = inner.reduce((best, next) => (thickness[next] > thickness[best] + 1e-6 ? next : best), inner[0]);
  return { x: x[j], y: (top[j] + under[j]) / 2, text: plain(name), showarrow: false, thickness: thickness[j] };
}

function waveguide({ ranges, layers, depth, source_depth: source, receiver_depths: receivers }, { unit, scale }) {
  const x = scale(ranges);
  const floor = x.map(() => depth);
  const fills = layers.map(({ top, kind }, i) => line([...x, x.at(-1), 0], [...top, 2 * depth, 2 * depth], "#55636f", {
    fill: "toself", fillcolor: FILLS[kind][i % 2], hoverinfo: "skip", line: { width: 0 },
  }));
  const tops = layers.slice(1).map(({ top, name }) => line(x, top, "#55636f", {
    name: plain(`top of ${name}`), line: { width: 1 }, hovertemplate: `%{x:.5~g} ${unit}, %{y:.1f} m deep`,
  }));
  const marks = [
    line(receivers.flatMap(() => [0, x.at(-1), null]), receivers.flatMap((z) => [z, z, null]), "#1b2733", {
      name: "receiver", line: { width: 1, dash: "dot" }, hovertemplate: "%{y} m",
    }),
    { x: [0], y: [source].flat(), name: "source", mode: "markers", cliponaxis: false, marker: { symbol: "star", size: 14, color: COLOURS[1] }, hovertemplate: "%{y} m" },
  ];
  const names = layers.map((layer, i) => nameOf(layer, layers[i + 1]?.top ?? floor, x));
  return { traces: [...fills, ...tops, ...marks], annotations: names.filter(({ thickness }) => thickness > NAMED_SHARE * depth) };
}

function speeds({ profiles }) {
  return profiles.map(({ range, depths, speeds: values }, i) => line(values, depths, COLOURS[i], {
    xaxis: "x2", name: `at ${distance(Number(range.toPrecision(3)))}`, showlegend: profiles.length > 1, line: { width: 2 }, hovertemplate: "%{x:.1f} m/s at %{y:.1f} m",
  }));
}

function drawOutline(outline) {
  const range = rangeUnit(outline.ranges.at(-1));
  const { traces, annotations } = waveguide(outline, range);
  const [split, gap] = isNarrow() ? [0.3, 0.09] : [0.2, 0.03];
  return draw(byId("waveguide"), [...traces.map((trace) => ({ ...trace, showlegend: false })), ...speeds(outline)], {
    annotations,
    showlegend: outline.profiles.length > 1,
    uirevision: `${outline.depth} ${outline.ranges.at(-1)}`,
    xaxis: axis(`Range (${range.unit})`, { domain: [split + gap, 1], range: range.scale([0, outline.ranges.at(-1)]), showgrid: false }),
    xaxis2: axis("Speed (m/s)", { domain: [0, split], range: outline.speed_limits, anchor: "y", nticks: isNarrow() ? 3 : 4, tickangle: 0 }),
    yaxis: axis("Depth (m)", { range: [outline.depth, 0], anchor: "x2" }),
  });
}

function caption(bearing) {
  const where = bearing === undefined ? "" : ` along ${rounded(Number(bearing))}°`;
  const member = draft.vary.some(([path]) => path) ? ", for the sweep's first member" : "";
  return `The water's sound speed, and the waveguide${where}${member}. The star is the source, and dotted lines are receivers.`;
}

export async function showPreview() {
  const chooser = byId("preview-bearing");
  const chosen = draft.job && isMap(draft.job) && chooser.value.trim() ? { bearings: Number(chooser.value) } : {};
  figure.classList.add("stale");
  try {
    const outline = await newestOutline(draft, chosen);
    if (!outline) return;
    byId("preview-caption").textContent = caption(draft.job && memberOf(draft, chosen).site?.bearing);
    byId("preview-warnings").replaceChildren(...warningItems(outline.warnings));
    figure.classList.remove("stale");
    await drawOutline(outline);
  } catch (problem) {
    byId("preview-warnings").replaceChildren(...warningItems([{ message: `Not drawn. ${filesToDrop(draft) || problem.message}` }]));
  }
}

byId("preview-bearing").addEventListener("input", showPreview);
