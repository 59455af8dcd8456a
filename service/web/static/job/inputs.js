// Ties each control that has a `data-kind` to the field of the job that its name gives.

import { element } from "../dom.js";
import { draft, edit, endTyping } from "./draft.js";
import { setValue, valueAt } from "./paths.js";
import { form } from "./status.js";
import { read, show } from "./values.js";

export function bound(control, kind = "value") {
  control.dataset.kind = kind;
  return control;
}

export const box = (name, properties = {}, kind = "value") => bound(element("input", { name, ...properties }), kind);

export function setField(path, value, typing = null) {
  edit(({ job }) => setValue(job, path, value), typing);
}

// A file may hold a value that the list lacks. It is shown all the same, and the server judges it.
function optionFor(list, text) {
  const known = [...list.options].find((option) => [option.value, option.text].includes(text.toLowerCase()));
  return known ?? list.appendChild(new Option(text.toLowerCase()));
}

export function fillInputs(typing) {
  for (const input of form.querySelectorAll("[data-kind]")) {
    const varied = draft.vary.find(([path]) => path === input.name);
    input.classList.toggle("varied", Boolean(varied));
    input.title = varied ? `The sweep varies this field: ${show(varied[1], "list")}` : "";
    if (input.name === typing) continue;
    const value = valueAt(draft.job, input.name);
    if (input.type === "checkbox") {
      input.checked = value === true;
      continue;
    }
    const text = show(value, input.dataset.kind);
    input.value = input.options ? optionFor(input, text).value : text;
  }
}

form.addEventListener("input", ({ target }) => {
  if (!target.dataset.kind) return;
  if (target.type === "checkbox") setField(target.name, target.checked || undefined);
  else setField(target.name, read(target.value, target.dataset.kind), target.options ? null : target.name);
});
form.addEventListener("focusout", endTyping);
