// A request in other languages, as the texts of a copy box. The server writes them.

import { post } from "./api.js";

export function snippets(languages, request) {
  const server = new URL(".", location.href);
  const common = { server: server.origin + server.pathname.slice(0, -1), token: Boolean(sessionStorage.getItem("token")) };
  const source = (language) => async () => (await post("v1/page/snippets", { ...common, language, ...(await request()) })).text;
  return Object.fromEntries(languages.map((language) => [language, source(language)]));
}
