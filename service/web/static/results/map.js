// A map around the source. Each point takes the value of the nearest radial, so every value shown was computed.

import { byId } from "../dom.js";
import { axis, draw, line } from "../plot.js";
import { rangeUnit } from "../words.js";
import { captioned } from "./caption.js";
import { heatmap, QUANTITIES } from "./scale.js";

const PIXELS = 361;
// A radial colours no more than this many degrees on each side.
const WIDEST_REACH = 45;
const OUTLINES = ["#e8112d", "#000", "#ff4fd8", "#ff9500", "#8c564b"]; // none of these is in the colour scale
const RADIAN = Math.PI / 180;
const node = byId("map");

const apart = (a, b) => Math.abs(((((a - b) % 360) + 540) % 360) - 180);
const nearest = (values, distance) => values.reduce((best, value, i) => (distance(value) < distance(values[best]) ? i : best), 0);

// The radial for each tenth of a degree, or -1 in a gap that is wider than the radials' own spacing.
function radialsByAngle(bearings) {
  const spacings = bearings.map((bearing) => Math.min(2 * WIDEST_REACH, ...bearings.map((other) => apart(bearing, other) || Infinity)));
  return Array.from({ length: 3600 }, (_, tenth) => {
    const i = nearest(bearings, (bearing) => apart(bearing, tenth / 10));
    return apart(bearings[i], tenth / 10) <= spacings[i] / 2 + 0.1 ? i : -1;
  });
}

function pixels({ x: ranges, y: bearings, z, latitudes, longitudes }, metres) {
  const reach = ranges.at(-1);
  const places = Array.from({ length: PIXELS }, (_, i) => reach * ((2 * i) / (PIXELS - 1) - 1));
  const radials = radialsByAngle(bearings);
  const columns = Array.from({ length: 4 * PIXELS + 1 }, (_, i) => nearest(ranges, (range) => Math.abs(range - (reach * i) / (4 * PIXELS))));
  const points = z.map((row, i) => row.map((value, j) => [bearings[i], ranges[j] / metres, latitudes?.[i][j], longitudes?.[i][j], value]));
  const customdata = places.map((north) => places.map((east) => {
    const tenth = Math.round((10 * Math.atan2(east, north)) / RADIAN + 3600) % 3600;
    return points[radials[tenth]]?.[columns[Math.round((4 * PIXELS * Math.hypot(east, north)) / reach)]] ?? null;
  }));
  return { places, customdata, values: customdata.map((row) => row.map((point) => point?.at(-1) ?? null)) };
}

function thresholdLines({ x: thresholds, y: bearings, z }, { scale, unit }) {
  const order = bearings.map((_, i) => i).sort((a, b) => bearings[a] - bearings[b]);
  const around = [...order, order[0]];
  return thresholds.map((threshold, k) => {
    const ranges = scale(around.map((i) => z[i][k]));
    const along = (part) => ranges.map((range, j) => (range === null ? null : range * part(bearings[around[j]] * RADIAN)));
    return line(along(Math.sin), along(Math.cos), OUTLINES[k % OUTLINES.length], {
      name: `${threshold} dB`, showlegend: true, line: { width: 2 }, customdata: ranges, hovertemplate: `reached out to %{customdata:.4~g} ${unit}`,
    });
  });
}

export async function drawMap(view, chooseBearing) {
  const { map, quantity, reaches } = view;
  const outlines = reaches?.y && "Each line joins the farthest ranges at which a threshold is reached, at any depth computed";
  if (!captioned("map", view, map, QUANTITIES[quantity].words, "It is blank where the seabed is above the receiver, and beyond land", "Click a radial to see it below", outlines)) return;
  const range = rangeUnit(map.x.at(-1));
  const { unit, metres, scale } = range;
  const { places, customdata, values } = pixels(map, metres);
  const position = map.latitudes ? "<br>latitude %{customdata[2]:.4f}°, longitude %{customdata[3]:.4f}°" : "";
  const hovertemplate = `%{z:.1f} dB at %{customdata[1]:.5~g} ${unit} on %{customdata[0]:.5~g}°${position}`;
  const quiet = { hoverinfo: "skip", showlegend: false };
  const land = map.coast.map(([east, north]) => line(scale(east), scale(north), "#7d705a", { ...quiet, fill: "toself", fillcolor: "#e3d9bd", line: { width: 1 } }));
  const [reach] = scale([map.x.at(-1)]);
  const angle = view.at.bearings * RADIAN;
  const radial = line([0, reach * Math.sin(angle)], [0, reach * Math.cos(angle)], "#1b2733", { ...quiet, line: { width: 1, dash: "dot" } });
  const side = (title, more) => axis(`${title} of the source (${unit})`, { range: [-1.03 * reach, 1.03 * reach], constrain: "domain", ...more });
  const picture = heatmap(scale(places), scale(places), values, quantity, { customdata, hovertemplate });
  await draw(node, [picture, ...land, radial, ...(reaches?.y ? thresholdLines(reaches, range) : [])], {
    uirevision: view.id,
    showlegend: Boolean(reaches?.y),
    xaxis: side("East"),
    yaxis: side("North", { scaleanchor: "x" }),
  });
  node.removeAllListeners("plotly_click");
  node.on("plotly_click", ({ points: [{ customdata: point }] }) => Array.isArray(point) && chooseBearing(point[0]));
}
