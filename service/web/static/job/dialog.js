// A dialog for text that is too long for a box.

import { byId, element } from "../dom.js";
import { clearErrors } from "../errors.js";

const dialog = byId("dialog");
const form = dialog.querySelector("form");
const area = dialog.querySelector("textarea");

// `accept` takes the text. If it throws, the dialog stays open and shows why.
export function editText({ title, hint, text, accept, fault }) {
  const refuse = (problem) => area.after(element("span", { className: "error", role: "alert" }, problem.message));
  [byId("dialog-title").textContent, byId("dialog-hint").textContent, area.value] = [title, hint, text];
  clearErrors(dialog);
  if (fault) refuse(fault);
  form.onsubmit = async (event) => {
    event.preventDefault();
    clearErrors(dialog);
    try {
      const use = area.value === text && !fault ? null : await accept(area.value);
      dialog.close(); // first, so that the keyboard is back in the form when that is rebuilt
      use?.();
    } catch (problem) {
      refuse(problem);
    }
  };
  dialog.showModal();
  area.setSelectionRange(0, 0);
  area.scrollTop = 0;
}

byId("dialog-cancel").addEventListener("click", () => dialog.close());
