// How far each threshold is reached.

import { byId, cells } from "../dom.js";
import { axisValue, distance } from "../words.js";
import { captioned } from "./caption.js";

const words = (range) => (range === null ? "failed" : range === 0 ? "not reached" : distance(range));

export function showThresholds(view) {
  const { reaches } = view;
  const heard = view.field ? "at a receiver or anywhere in the field's water" : "at any receiver";
  if (!captioned("thresholds", view, reaches, `The farthest range at which each threshold is reached, ${heard}`)) return;
  const { x: thresholds, y: bearings, z } = reaches;
  const table = byId("thresholds");
  const chosen = bearings?.indexOf(view.at.bearings);
  table.tHead.replaceChildren(cells("th", ["Threshold", ...(bearings ? [`On ${axisValue("bearings", bearings[chosen])}`, "On any bearing"] : ["Range"])]));
  table.tBodies[0].replaceChildren(...thresholds.map((threshold, k) => {
    if (!bearings) return cells("td", [`${threshold} dB`, words(z[k])]);
    const ranges = z.map((row) => row[k]);
    const farthest = Math.max(...ranges);
    const where = farthest ? `, on ${axisValue("bearings", bearings[ranges.indexOf(farthest)])}` : "";
    return cells("td", [`${threshold} dB`, words(ranges[chosen]), words(farthest) + where + (ranges.includes(null) ? "; some radials failed" : "")]);
  }));
}
