// A quantity against range, with earlier runs laid over it.

import { axis, COLOURS, line, plain } from "../plot.js";
import { axisName, memberName, shortened } from "../words.js";
import { drawAlongRange } from "./along-range.js";
import { captioned, whereOf } from "./caption.js";
import { automaticLimits, QUANTITIES, withTypedLimits } from "./scale.js";

const DASHES = ["solid", "dot", "dash", "dashdot", "longdash"];
const WIDEST = 100;

function runName(run, i, runs) {
  if (runs.length === 1) return "";
  const name = i === 0 ? "this run" : `${shortened((run.title !== runs[0].title && run.title) || "job", 24)} ${run.id.slice(0, 8)}`;
  const differs = (fact) => runs.some((other) => other[fact] !== run[fact]);
  const facts = [differs("frequency") && run.frequency && memberName("frequency", run.frequency), differs("two_way") && (run.two_way ? "two-way" : "one-way")];
  return [name, ...facts, i > 0 && whereOf(run, run.lines) !== whereOf(runs[0], runs[0].lines) && whereOf(run, run.lines)].filter(Boolean).join(", ");
}

export function drawLines(view, range, overlays) {
  const { quantity, lines } = view;
  const { words, label, isLoss } = QUANTITIES[quantity];
  const runs = [view, ...overlays.filter((other) => other.quantity === quantity)];
  const missed = overlays.filter((other) => other.quantity !== quantity).map(({ id, problem }) =>
    `Job ${id.slice(0, 8)} is not laid over it: ${problem?.message ?? `it has no ${words.toLowerCase()}`}`);
  const some = lines.count > lines.curves.length && `${lines.curves.length} of the ${lines.count} lines are drawn; choose just one ${axisName(view.across).toLowerCase()} to see any other`;
  captioned("curves", view, lines, words, some, ...missed);

  const curves = runs.flatMap((run) => run.lines.curves);
  const single = curves.length === runs.length;
  const members = [...new Set(curves.map(({ value }) => JSON.stringify(value)))];
  const traces = runs.flatMap((run, i) => run.lines.curves.map(({ x, y, value }) => {
    const colour = COLOURS[(single ? i : members.indexOf(JSON.stringify(value))) % COLOURS.length];
    const name = plain([run.across && memberName(run.across, value), runName(run, i, runs)].filter(Boolean).join(", "));
    const style = { dash: DASHES[single ? 0 : i % DASHES.length], width: 1.2 };
    return line(range.scale(x), y, colour, { name, line: style, hovertemplate: "%{y:.2f} dB", ...(x.length < 50 && { mode: "lines+markers" }) });
  }));
  const limits = withTypedLimits(automaticLimits(curves.map(({ y }) => y), quantity, WIDEST));
  return drawAlongRange("curves", view, range, traces, {
    showlegend: traces.length > 1,
    hovermode: "x unified",
    yaxis: axis(label, { range: isLoss ? limits.toReversed() : limits, uirevision: `${view.id} ${limits}` }),
  });
}
