// A draft as a request to the server, and back.

import { Problem } from "../api.js";
import { isObject, setValue, valueAt } from "./paths.js";

// The grid of an automatic field, about as fine as a screen. Bands and a sweep's members share the count of values.
const PICTURE = { depths: 400, ranges: 1000, mostValues: 2e6 };

export const isMap = (job) => job.site?.bearings !== undefined;
export const canPicture = ({ job }) => Boolean(job) && !job.pulse && !job.field && !isMap(job);

export function documentOf({ job, vary }) {
  const pairs = vary.filter(([path, values]) => path || values);
  const twice = pairs.find(([path], i) => pairs.findIndex(([other]) => other === path) < i);
  if (twice) throw new Problem(`vary: ${twice[0]} is given twice; give it once`, `vary.${twice[0]}`);
  return pairs.length ? { job, vary: Object.fromEntries(pairs.map(([path, values]) => [path, values ?? []])) } : job;
}

// The table of layers needs a list of objects, where a file may have the bare name of a material.
function withLayerList(job) {
  const path = job.site ? "site.seabed" : "layers";
  const layers = [valueAt(job, path) ?? []].flat().map((layer) => (isObject(layer) ? layer : { material: layer }));
  setValue(job, path, layers.length ? layers : [{}]);
  return job;
}

export function draftOf({ document, deck }) {
  if (deck) return { deck };
  const { vary, job, ...beside } = document;
  const isSweep = isObject(vary) && (job === undefined || isObject(job));
  return { job: withLayerList(isSweep ? { ...beside, ...job } : document), vary: isSweep ? Object.entries(vary) : [] };
}

// One plain run of a sweep or a map: `values` holds the value on each axis, and the first serves where it has none.
export function memberOf({ job, vary = [] }, values = {}) {
  const member = structuredClone(job);
  for (const [path, choices] of vary) if (path && Array.isArray(choices)) setValue(member, path, values[path] ?? choices[0]);
  if (isMap(member)) {
    member.site.bearing = values.bearings ?? member.site.bearings?.[0] ?? 0;
    delete member.site.bearings;
  }
  return member;
}

function roundStep(step) {
  const decade = 10 ** Math.floor(Math.log10(step));
  return Number((decade * [1, 2, 2.5, 4, 5, 10].find((round) => round * decade >= 0.999 * step)).toPrecision(2));
}

// `depth` is how far down the waveguide's drawing goes.
export function pictureGrid(draft, depth) {
  const { bands, max_range: range } = memberOf(draft);
  const bandCount = bands ? 1 + 10 * Math.log10(bands.to / bands.from) || 1 : 1;
  const count = draft.vary.reduce((product, [, values]) => product * (values?.length || 1), Math.max(1, bandCount));
  const coarsening = Math.max(1, Math.sqrt((count * PICTURE.depths * PICTURE.ranges) / PICTURE.mostValues));
  const step = (length, points) => roundStep((length * coarsening) / points);
  return { depth_step: step(depth, PICTURE.depths), range_step: step(range, PICTURE.ranges), max_depth: depth };
}
