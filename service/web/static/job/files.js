// Opening whatever is dropped or chosen, and saving the draft.

import { call, Problem, query, send } from "../api.js";
import { download } from "../dom.js";
import { distance } from "../words.js";
import { choices } from "./choices.js";
import { baseName, filesOf, filesToDrop, missingFiles, upload } from "./datasets.js";
import { draft, edit, start } from "./draft.js";
import { changeKind, kindsOf } from "./kinds.js";
import { waterOf } from "./ocean.js";
import { setValue } from "./paths.js";
import { documentOf, draftOf } from "./request.js";
import { say } from "./status.js";
import { asJson } from "./values.js";

const ROLES = { bathymetry: "bathymetry", grid: "bathymetry", ocean_model: "water", cast: "water", ice: "ice" };
const HEADINGS_BYTES = 2000;

// A job or a deck. Any other file gives neither.
export const readFile = (name, body) => (body.size > choices.max_body_bytes ? {} : send(`v1/page/files?${query({ name })}`, body));

async function named(file, action) {
  try {
    return await action();
  } catch (problem) {
    const message = problem.message.replace(/^(file|body): /, "");
    throw new Problem(message.includes(file.name) ? message : `${file.name}: ${message}`);
  }
}

function waterLayer() {
  const water = waterOf(draft.job.layers);
  if (water < 0) throw new Problem("no layer is water; add a fluid layer that names no material");
  return water;
}

// Whether a file's headings say that it holds the depth of the sea against range.
async function isTransect(file) {
  const head = (await file.slice(0, HEADINGS_BYTES).text()).replaceAll("\0", ""); // UTF-16 then reads as ASCII
  return /range|distance/i.test(head) && /depth|bathy|elevation/i.test(head) && !/\bice|thick|draft|keel/i.test(head);
}

async function useTransect(file) {
  const { rows } = await send(`v1/page/rows?${query({ field: "bottom" })}`, file);
  const water = waterLayer();
  edit(({ job }) => Object.assign(job.layers[water], { bottom: rows }));
  return `${file.name} now gives the bottom of layer ${water + 1}, out to ${distance(rows.at(-1)[0])}.`;
}

// A job with layers takes a cast as the sound speed of its water.
async function useCast(file) {
  const { profile, warnings } = await send("v1/profiles", file);
  const water = waterLayer();
  edit(({ job }) => {
    Object.assign(job.layers[water], { cp: profile });
    delete job.layers[water].depth_from;
  });
  return [`${file.name} now gives the sound speed of layer ${water + 1}, down to ${Math.round(profile.at(-1)[0])} m.`, ...warnings.map(({ message }) => message)].join(" ");
}

// A source that is off a new grid moves to its middle.
function placeSource(site, { latitude, longitude }) {
  if (!latitude || !longitude) return "";
  const east = (((site.longitude - longitude[0]) % 360) + 360) % 360;
  if (site.latitude >= latitude[0] && site.latitude <= latitude[1] && east <= longitude[1] - longitude[0]) return "";
  const middle = ([from, to]) => Number(((from + to) / 2).toFixed(4));
  Object.assign(site, { latitude: middle(latitude), longitude: middle(longitude) }, site.bearings === undefined && { bearing: site.bearing ?? 0 });
  return " The source is at its middle; give the true position.";
}

function useInSite(file, { id, kind, extent }) {
  const role = ROLES[kind];
  if (!role) throw new Problem("its columns could mean several things. Paste them into the box that they belong in, or choose the file under Ocean.");
  let moved = "";
  edit((changed) => {
    if (!changed.job.site) changeKind(changed, "ocean", "radial");
    const { site } = changed.job;
    site[role] = `dataset:${id}`;
    if (role === "bathymetry" || (kind !== "cast" && site.latitude === undefined)) moved = placeSource(site, extent ?? {});
  });
  return `${file.name} is now the site's ${role}.${moved}`;
}

async function useData(file, dataset) {
  const wanted = missingFiles(draft.job).filter(([, name]) => baseName(name).toLowerCase() === file.name.toLowerCase());
  if (wanted.length) {
    edit(({ job }) => wanted.forEach(([path]) => setValue(job, path, `dataset:${dataset.id}`)));
    return `Sent ${file.name}.`;
  }
  if (dataset.kind === "sound") {
    edit((changed) => {
      if (kindsOf(changed).source !== "recording") changeKind(changed, "source", "recording");
      changed.job.pulse.file = `dataset:${dataset.id}`;
    });
    return `${file.name} is now the pulse. Give its peak pressure.`;
  }
  if (dataset.kind === "columns" && (await isTransect(file))) {
    return draft.job.site ? useInSite(file, { ...dataset, kind: "bathymetry" }) : useTransect(file);
  }
  return dataset.kind === "cast" && !draft.job.site ? useCast(file) : useInSite(file, dataset);
}

function openDocument(file, found) {
  start(draftOf(found));
  return found.deck ? `Read ${file.name} as a ${found.deck.dialect} deck. It will run as a deck.` : `Read ${file.name}.`;
}

// A job is opened first, so that the files which came with it find their places; and grids before casts, likewise.
export async function openFiles(files) {
  const [documents, data, said] = [[], [], []];
  for (const file of files) {
    const found = await named(file, () => readFile(file.name, file));
    if (found.document || found.deck) documents.push([file, found]);
    else data.push([file, await named(file, () => upload(file))]);
  }
  if (documents.length > 1) throw new Problem(`${documents.map(([{ name }]) => name).join(" and ")} are each a job or a deck; open one at a time.`);
  said.push(...documents.map((opened) => openDocument(...opened)));
  if (data.length && draft.deck) throw new Problem("A deck holds its own profiles and bathymetry. Turn it into a job to use other files.");
  for (const [file, dataset] of data.sort(([, a], [, b]) => (a.kind === "cast") - (b.kind === "cast"))) {
    said.push(await named(file, () => useData(file, dataset)));
  }
  say([...said, filesToDrop(draft)].join(" ").trim());
}

// An example comes with the files that it names.
export async function openExample(name) {
  const fetched = async (each) => new File([await (await call(`examples/${each}`)).blob()], each);
  const opened = draftOf(await readFile(name, await fetched(name)));
  for (const [path, each] of opened.job ? missingFiles(opened.job) : []) setValue(opened.job, path, `dataset:${(await upload(await fetched(each))).id}`);
  start(opened);
}

export function save() {
  const stem = String(draft.job?.title ?? "").replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_|_$/g, "").slice(0, 60) || "job";
  const [name, text] = draft.deck ? [`${draft.deck.dialect}.in`, draft.deck.text] : [`${stem}.json`, asJson(documentOf(draft))];
  download(new Blob([text]), name);
  const isOnServer = draft.job && filesOf(draft.job).length > missingFiles(draft.job).length;
  say(`Saved ${name}.${isOnServer ? " It names files that this server stores, so run it here, or with pecoef run --server." : ""}`);
}
