// The image of the real line under each table, and each one's error against q.

import { byId } from "../dom.js";
import { axis, draw, line } from "../plot.js";

export async function drawTables(entries) {
  byId("table-plots").hidden = !entries.length;
  if (!entries.length) return;
  const [{ curves: first, table }] = entries;
  const image = ({ real, imag }, q, name, colour, width) => line(real, imag, colour, {
    name, customdata: q, line: { width }, hovertemplate: "q = %{customdata:.4g}<br>%{x:.5f} %{y:+.5f}i",
  });
  const images = entries.map(({ curves, method, colour }) => image(curves.table, curves.q, method, colour, 1.4));
  const errors = entries.map(({ curves, method, colour }) => line(curves.q, curves.error, colour, { name: method, hovertemplate: "%{y:.2e}" }));
  const [x0, x1] = table.quality.band;
  const uirevision = JSON.stringify([first.real_limits, first.imag_limits, x0, x1]);
  await Promise.all([
    draw(byId("image"), [image(first.exact, first.q, "exact", "#c4ccd2", 5), ...images.toReversed()], {
      uirevision,
      xaxis: axis("Re", { range: first.real_limits }),
      yaxis: axis("Im", { range: first.imag_limits, scaleanchor: "x" }),
    }),
    draw(byId("error"), errors.toReversed(), {
      uirevision,
      hovermode: "x unified",
      showlegend: true,
      xaxis: axis("q", { range: [first.q[0], first.q.at(-1)], hoverformat: ".4g" }),
      yaxis: axis("Error", { type: "log", range: [-16, 1], exponentformat: "e" }),
      shapes: [{ type: "rect", x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below", fillcolor: "rgba(11, 95, 150, 0.07)", line: { width: 0 } }],
    }),
  ]);
}
