// Pictures along range: the field against depth, and the loss in each band.

import { axis, line } from "../plot.js";
import { rounded } from "../words.js";
import { drawAlongRange } from "./along-range.js";
import { captioned } from "./caption.js";
import { heatmap, QUANTITIES } from "./scale.js";

export function drawField(view, range, interfaces) {
  const { field, quantity } = view;
  if (!captioned("field", view, field, `${QUANTITIES[quantity].words} in the waveguide`)) return undefined;
  const { unit, scale } = range;
  const picture = heatmap(scale(field.x), field.y, field.z, quantity, { hovertemplate: `%{z:.1f} dB at %{x:.5~g} ${unit}, %{y:.5~g} m deep` });
  const edges = interfaces.map((rows) => line(scale(rows.map(([r]) => r)), rows.map(([, z]) => z), "#fff", { hoverinfo: "skip", line: { width: 1 } }));
  return drawAlongRange("field", view, range, [picture, ...edges], {
    yaxis: axis("Depth (m)", { range: [field.y.at(-1), 0], showgrid: false }),
  });
}

export function drawBands(view, range) {
  const { bands } = view;
  if (!captioned("bands", view, bands, "Transmission loss in each band")) return undefined;
  const { unit, scale } = range;
  const names = bands.y.map((centre) => rounded(centre, 3));
  const hovertemplate = `%{z:.1f} dB at %{x:.5~g} ${unit}, %{y} Hz`;
  return drawAlongRange("bands", view, range, [heatmap(scale(bands.x), names, bands.z, "tl", { hovertemplate }, view.quantity === "tl")], {
    yaxis: axis("Band (Hz)", { type: "category", showgrid: false }),
  });
}
