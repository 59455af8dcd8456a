// The quantities in dB: their names, their limits and their colours.

import { byId } from "../dom.js";
import { isNarrow } from "../plot.js";

// `isLoss` says that a small value is loud.
export const QUANTITIES = {
  tl: { words: "Transmission loss", label: "TL (dB re 1 m)", isLoss: true },
  level: { words: "Received level", label: "Level (dB)", isLoss: false },
  sel: { words: "Sound exposure level", label: "SEL (dB re 1 µPa²s)", isLoss: false },
  peak: { words: "Peak level", label: "Peak (dB re 1 µPa)", isLoss: false },
};
// Automatic limits leave out these shares of the loudest and the quietest values, and are multiples of ROUNDING dB.
const [LOUDEST, QUIETEST, ROUNDING] = [0.002, 0.005, 5];
const WIDEST_COLOURS = 50;

// [low, high], at most `widest` dB apart from the loud end.
export function automaticLimits(rows, quantity, widest) {
  const sign = QUANTITIES[quantity].isLoss ? 1 : -1;
  const losses = Float64Array.from(rows.flat().filter((value) => value !== null), (value) => sign * value).sort();
  const [loud, quiet] = [LOUDEST, 1 - QUIETEST].map((share) => losses[Math.floor(share * losses.length)] ?? 0);
  const below = (value) => ROUNDING * Math.floor(value / ROUNDING);
  return [sign * below(loud), sign * (below(Math.min(quiet, loud + widest)) + ROUNDING)].sort((a, b) => a - b);
}

// The limits that the user typed win over the automatic ones.
export function withTypedLimits(automatic) {
  const [low, high] = ["limit-low", "limit-high"].map((id) => byId(id).valueAsNumber);
  const [from, to] = [Number.isNaN(low) ? automatic[0] : low, Number.isNaN(high) ? automatic[1] : high];
  if (from < to) return [from, to];
  const span = automatic[1] - automatic[0];
  if (Number.isNaN(high)) return [from, from + span];
  return Number.isNaN(low) || from === to ? [to - span, to] : [to, from];
}

// A trace in which loud is bright. The typed limits are those of the quantity that is chosen.
export function heatmap(x, y, z, quantity, more, isChosen = true) {
  const { label, isLoss } = QUANTITIES[quantity];
  const automatic = automaticLimits(z, quantity, WIDEST_COLOURS);
  const [zmin, zmax] = isChosen ? withTypedLimits(automatic) : automatic;
  const place = isNarrow()
    ? { orientation: "h", y: 1.02, yanchor: "bottom", ypad: 0, title: { text: label, side: "top" } }
    : { xpad: 0, ypad: 0, x: 1.012, title: { text: label, side: "right" } };
  const colorbar = { thickness: 12, outlinewidth: 0, ...place };
  return { type: "heatmap", x, y, z, zmin, zmax, name: "", colorscale: "Viridis", reversescale: isLoss, hoverongaps: false, colorbar, ...more };
}
