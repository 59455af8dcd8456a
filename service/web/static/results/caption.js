// The words over a result's plots.

import { byId } from "../dom.js";
import { memberName } from "../words.js";

// Where a plot was cut from the result, such as "45°, 100 Hz".
export const whereOf = ({ at }, { fixed }) => fixed.map((name) => memberName(name, at[name])).join(", ");

// Shows the figure around the plot `id` if the view has that plot, and says whether it does.
export function captioned(id, view, plot, words, ...notes) {
  const figure = byId(id).closest("figure");
  figure.hidden = !plot;
  if (!plot) return false;
  const where = plot.fixed.length ? `, at ${whereOf(view, plot)}` : "";
  const thinned = plot.thinned && "The plot is thinned, and the downloads hold every value";
  figure.querySelector("figcaption").textContent = `${[words + where, ...notes, thinned].filter(Boolean).join(". ")}.`;
  return true;
}
