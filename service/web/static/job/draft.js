// The job being edited, with undo.
//
// A draft holds either `deck` ({text, dialect, name}) or `job`. Beside a job, `vary` is a sweep's pairs of a path and
// its values, `picture` asks for a field on a grid of the page's choosing, and `unused` keeps the fields that a change
// of kind took out, for when the user changes back.

import { keep } from "./drafts.js";

const MOST_UNDOS = 200;
const [past, future, listeners] = [[], [], []];
let typingIn = null;
let lastTurn = Promise.resolve();

export let draft = null;
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;

// A listener is told the name of the box being typed in, which it must leave alone, or else null.
export const onChange = (listener) => listeners.push(listener);

function become(next, typing = null) {
  [draft, typingIn] = [next, typing];
  keep(draft);
  listeners.forEach((listener) => listener(typing));
}

function record() {
  if (draft) past.push(draft);
  past.splice(0, past.length - MOST_UNDOS);
  future.length = 0;
}

// A run of keys in one box is one step to undo.
export function edit(change, typing = null) {
  const next = { ...structuredClone(draft), edited: true };
  change(next);
  if (typing === null || typing !== typingIn) record();
  become(next, typing);
}

export function endTyping() {
  typingIn = null;
}

// The draft that this replaces stays in the list of drafts if it was edited.
export function start(contents) {
  record();
  const picture = !contents.job?.thresholds; // a field would change how far they are reached
  become({ vary: [], picture, unused: {}, ...contents, edited: false, id: `${Date.now()}-${Math.random()}` });
}

// Reading a file or a paste takes the server a while. Whatever needs the draft next, such as a run, waits for that.
export function inTurn(action) {
  const turn = lastTurn.then(action);
  lastTurn = turn.catch(() => {});
  return turn;
}

export const resume = (stored) => become(stored);

function step(from, to) {
  if (!from.length) return;
  to.push(draft);
  become(from.pop());
}

export const undo = () => step(past, future);
export const redo = () => step(future, past);
