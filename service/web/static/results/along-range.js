// The plots against range share their margins and their zoom, so that their ranges line up.

import { byId } from "../dom.js";
import { axis, draw, isNarrow } from "../plot.js";
import { rangeUnit } from "../words.js";

const IDS = ["field", "curves", "bands"];
const linked = new Set();

// The farthest range of the runs that are drawn, with its unit.
export function sharedRange(views) {
  const farthest = Math.max(...views.map(({ lines }) => lines?.curves[0].x.at(-1) ?? 0));
  return { farthest, ...rangeUnit(farthest) };
}

function follow(leader) {
  const { range } = leader.layout.xaxis;
  for (const node of IDS.map(byId)) {
    if (node.data && node.offsetParent && String(node.layout.xaxis.range) !== String(range)) Plotly.relayout(node, { "xaxis.range": [...range] });
  }
}

// A new choice in the same result keeps the zoom in range.
export async function drawAlongRange(id, view, { farthest, unit, scale }, traces, layout) {
  const node = byId(id);
  const uirevision = `${view.id} ${farthest}`;
  const zoomed = IDS.map(byId).find((other) => other.layout?.uirevision === uirevision && other.offsetParent)?.layout.xaxis.range;
  const whole = scale([0, farthest]);
  await draw(node, traces, {
    uirevision,
    margin: { l: isNarrow() ? 52 : 68, r: isNarrow() ? 12 : 84, t: 28, b: 44 },
    xaxis: axis(`Range (${unit})`, { range: zoomed?.slice() ?? whole, hoverformat: ".6~g", unifiedhovertitle: { text: `%{x:.6~g} ${unit}` } }),
    ...layout,
  }, { xaxis: whole });
  if (!linked.has(id)) node.on("plotly_relayout", () => follow(node));
  linked.add(id);
}
