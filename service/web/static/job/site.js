// The parts of a job that may be files: a site's bathymetry, water and ice, and a recorded pulse.

import { button, byId, element, labelled, pickFiles, rebuild, select } from "../dom.js";
import { choices } from "./choices.js";
import { draft, edit, inTurn } from "./draft.js";
import { describeFile, isFile, storedFile, upload } from "./datasets.js";
import { bound, box, setField } from "./inputs.js";
import { isObject, setValue, valueAt } from "./paths.js";
import { rowsBox } from "./rows.js";
import { attempt } from "./status.js";

const PARTS = {
  "site.bathymetry": { title: "Bathymetry: a depth (m), rows or a file", kinds: ["bathymetry", "grid", "columns"], options: ["variable", "positive", "unit"] },
  "site.water": { title: "Water: a speed (m/s), rows or a file", kinds: ["cast", "ocean_model", "columns"], options: ["variable", "columns", "unit", "salinity"] },
  "site.ice": { title: "Ice: a thickness (m), rows or a file", kinds: ["ice", "ocean_model", "grid", "columns"], options: ["variable", "unit"] },
  "pulse.file": { title: "Recording (WAV)", kinds: ["sound"], options: [] },
};
const choice = (...values) => (name) => bound(select([["", "as the file says"], ...values.map((value) => [value, value])], "", { name }), "text");
const OPTIONS = {
  variable: ["Variable", (name) => box(name, {}, "text")],
  positive: ["Positive is", choice("up", "down")],
  unit: ["Unit of length", choice("m", "km", "ft", "fathom")],
  columns: ["Columns", (name) => box(name, { placeholder: "depth, speed" }, "list")],
  salinity: ["Salinity", (name) => box(name)],
};

async function chooseFiles(path) {
  const files = await pickFiles(path === "site.water");
  await attempt(() => inTurn(async () => {
    const names = [];
    for (const file of files) names.push(`dataset:${(await upload(file)).id}`);
    setField(path, names.length > 1 ? names : names[0]);
  }));
}

function options(path, names) {
  if (!isObject(valueAt(draft.job, path))) {
    const addOptions = () => edit(({ job }) => setValue(job, path, { file: valueAt(job, path) }));
    return button("Say how to read it", addOptions, { name: `${path}.variable`, className: "link" });
  }
  return element("div", { className: "grid" }, ...names.map((name) => labelled(OPTIONS[name][0], OPTIONS[name][1](`${path}.${name}`))));
}

function part(path) {
  const { title, kinds, options: names } = PARTS[path];
  const value = valueAt(draft.job, path);
  const files = [value].flat().filter(isFile).map((file) => file.file ?? file);
  const control = files.length || !names.length
    ? element("div", { className: "joined" },
      element("input", { name: path, readOnly: true, ariaLabel: title, value: files.map((file) => storedFile(file)?.name ?? file).join(", ") }),
      names.length > 0 && button("×", () => setField(path, undefined), { name: `rows of ${path}`, ariaLabel: `Use no file for ${path}` }))
    : rowsBox(path, title, { placeholder: path === "site.ice" ? "none" : "" });
  const stored = choices.datasets.filter(({ kind }) => kinds.includes(kind)).map(({ id, name }) => [`dataset:${id}`, name || id.slice(0, 8)]);
  const onchange = ({ target }) => target.value && setField(path, target.value);
  const current = storedFile(files[0]) && files.length === 1 ? files[0] : "";
  const sources = element("div", { className: "joined" },
    button("Choose a file…", () => chooseFiles(path), { name: `file for ${path}`, ariaLabel: `Choose a file for ${path}` }),
    stored.length > 0 && select([["", "or one sent before"], ...stored], current, { name: `stored ${path}`, ariaLabel: `A file sent before, for ${path}`, onchange }));
  const notes = files.map((file) => element("small", {}, describeFile(file)));
  const readable = files.length === 1 && names.length > 0 && !Array.isArray(value);
  return element("div", { className: "part" }, element("span", {}, title), control, ...notes, sources, readable && options(path, names));
}

export function showSite() {
  rebuild(byId("site-parts"), ...(draft.job.site ? Object.keys(PARTS).filter((path) => path.startsWith("site.")).map(part) : []));
  rebuild(byId("recording"), draft.job.pulse && part("pulse.file"));
}
