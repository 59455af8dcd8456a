// Calls to the server. Paths are relative, so that a proxy may add a prefix.
// The token lives in this tab alone, and never in a link.

export class Problem extends Error {
  constructor(message, field, status) {
    super(message);
    Object.assign(this, { field, status });
  }
}

export async function call(path, options = {}) {
  const token = sessionStorage.getItem("token");
  let response;
  try {
    response = await fetch(path, { ...options, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  } catch {
    throw new Problem("The server does not answer.", undefined, 503);
  }
  if (response.status === 401) {
    document.getElementById("access").hidden = false;
    const fault = token ? "That token is not accepted" : "This server needs a token";
    throw new Problem(`${fault}. Enter one at the top of the page.`, undefined, 401);
  }
  if (!response.ok) {
    const problem = await response.json().catch(() => ({ detail: `The server answered ${response.status}.` }));
    throw new Problem(problem.detail, problem.field, response.status);
  }
  return response;
}

export const json = async (path, options) => (await call(path, options)).json();
export const send = (path, body) => json(path, { method: "POST", body });
export const post = (path, value) => send(path, JSON.stringify(value));
export const query = (fields) => new URLSearchParams(fields).toString();

// Wraps a call so that only the newest one answers. One that was overtaken gives undefined.
export function newest(ask) {
  let latest = 0;
  return async (...given) => {
    const turn = ++latest;
    try {
      const answer = await ask(...given);
      return turn === latest ? answer : undefined;
    } catch (problem) {
      if (turn === latest) throw problem;
      return undefined;
    }
  };
}
