// Drafts in the browser's storage: this tab's own, and the newest edited ones of every tab.

const MOST_DRAFTS = 20;
const PREFIX = `pecoef ${location.pathname} draft `; // servers behind one proxy share the storage

export let isKept = true;

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

export const ownDraft = () => parsed(sessionStorage.getItem(PREFIX));
export const forget = ({ id }) => localStorage.removeItem(PREFIX + id);

export function editedDrafts() {
  const names = Object.keys(localStorage).filter((name) => name.startsWith(PREFIX));
  return names.map((name) => parsed(localStorage.getItem(name))).filter(Boolean).sort((a, b) => b.time - a.time);
}

export function keep(draft) {
  try {
    const text = JSON.stringify({ ...draft, time: Date.now() });
    sessionStorage.setItem(PREFIX, text);
    if (draft.edited) {
      if (localStorage.getItem(PREFIX + draft.id) === null) editedDrafts().slice(MOST_DRAFTS - 1).forEach(forget);
      localStorage.setItem(PREFIX + draft.id, text);
    }
    isKept = true;
  } catch {
    isKept = false; // the storage is full
  }
}

addEventListener("beforeunload", (event) => isKept || event.preventDefault());
