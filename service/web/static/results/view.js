// A finished job: the part of it that the user chooses, its warnings and its downloads.

import { call, newest, post, query } from "../api.js";
import { button, byId, downloadReply, labelled, rebuild, select } from "../dom.js";
import { warningItems } from "../errors.js";
import { axisName, axisValue, memberName, shortened } from "../words.js";
import { sharedRange } from "./along-range.js";
import { drawBands, drawField } from "./field.js";
import { drawLines } from "./lines.js";
import { drawMap } from "./map.js";
import { drawPulse } from "./pulse.js";
import { QUANTITIES } from "./scale.js";
import { showThresholds } from "./thresholds.js";

const section = byId("result");
const overlaid = new Set();
let shown = null;

// What the job's side of the page supplies: attempt, interfacesOf, open and runTwoWay.
let actions;
export function connect(given) {
  actions = given;
}

export const isOverlaid = (id) => overlaid.has(id);
export const shownJob = () => shown?.id;
const viewOf = (id, choice) => post(`v1/page/jobs/${encodeURIComponent(id)}/view`, choice);

const fetchViews = newest(async (id, choice) => {
  const view = await viewOf(id, choice);
  const alike = { at: view.at, quantity: view.quantity, across: view.across, only_lines: true };
  const others = [...overlaid].filter((other) => other !== id);
  const overlays = await Promise.all(others.map((other) => viewOf(other, alike).catch((problem) => ({ id: other, problem }))));
  return { view, overlays, interfaces: view.field && (view.interfaces ?? (await actions.interfacesOf(id, view.at))) };
});

export async function showResult(id, choice = {}) {
  const found = await fetchViews(id, choice);
  if (!found) return;
  if (shown?.id !== id) byId("result-stale").hidden = true;
  shown = { id, choice, ...found };
  section.hidden = false;
  describe(found.view);
  await redraw();
}

const choose = (change) => actions.attempt(() => showResult(shown.id, { ...shown.choice, ...change }));
const chooseAt = (axis, value) => choose({ at: { ...shown.view.at, [axis]: value } });

export function overlay(id, wanted, now = true) {
  overlaid[wanted ? "add" : "delete"](id);
  if (now && shown) choose({});
}

export function forgetResult(id) {
  if (shown?.id === id) [shown, section.hidden] = [null, true];
  overlay(id, false);
}

function redraw() {
  const { view, overlays, interfaces } = shown;
  showThresholds(view);
  const range = sharedRange([view, ...overlays]);
  const drawings = [drawLines(view, range, overlays), drawField(view, range, interfaces), drawBands(view, range), drawPulse(view)];
  return Promise.all([...drawings, drawMap(view, (bearing) => chooseAt("bearings", bearing))]);
}

function chooser(title, name, options, value, onchange) {
  return options.length > 1 && labelled(title, select(options, value, { name, onchange: ({ target }) => onchange(target.value) }));
}

function choosers({ quantities, quantity, axes, at, across, comparable }) {
  const along = Object.entries(axes).map(([axis, values]) => {
    const index = values.findIndex((value) => JSON.stringify(value) === JSON.stringify(at[axis]));
    return chooser(axisName(axis), `at ${axis}`, values.map((value, i) => [i, axisValue(axis, value)]), index, (i) => chooseAt(axis, values[i]));
  });
  const compared = [["", "(just one)"], ...comparable.map((axis) => [axis, axisName(axis)])];
  return [
    chooser("Show", "quantity", quantities.map((name) => [name, QUANTITIES[name].words]), quantity, (name) => choose({ quantity: name })),
    chooser("A line for each", "across", compared, across, (axis) => choose({ across: axis })),
    ...along,
  ];
}

function describe(view) {
  const { id, title, frequency, source_depth: depth, dialect, two_way: twoWay, band_ends: bands, ricker, weighting, warnings, formats } = view;
  const centres = bands && [...new Set(bands.map((centre) => axisValue("frequencies", centre)))].join(" to ");
  const facts = [
    frequency && memberName("frequency", frequency), bands && `decidecades, ${centres}`, weighting && `weighted for ${weighting}`,
    ricker && `a Ricker pulse of ${ricker} Hz`, depth && `source at ${depth} m`, dialect && `run as a ${dialect} deck`, twoWay && "two-way",
  ];
  byId("result-title").textContent = title ? shortened(title, 120) : "Result";
  byId("result-facts").textContent = [...facts, `job ${id.slice(0, 8)}`].filter(Boolean).join(" · ");
  rebuild(byId("choosers"), ...choosers(view));
  const items = warningItems(warnings);
  const offer = button(dialect ? "Run two-way, as a job" : "Run two-way", () => actions.attempt(() => actions.runTwoWay(id)));
  items[warnings.findLastIndex(({ code }) => code === "one_way")]?.append(" ", offer);
  byId("warnings").replaceChildren(...items);
  const save = (format) => actions.attempt(async () => downloadReply(await call(`v1/jobs/${id}/result?${query({ format })}`)));
  rebuild(byId("downloads"), "Download", ...formats.map((format) => button(format, () => save(format), { name: format })));
}

byId("limits").addEventListener("change", () => shown && redraw());
byId("reopen").addEventListener("click", () => actions.attempt(() => actions.open(shown.id)));
