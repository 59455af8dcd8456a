// What the server offers to choose from: materials, hearing groups, dialects and stored files.

import { json } from "../api.js";

export const choices = { materials: {}, weightings: [], dialects: [], datasets: [], max_body_bytes: 0 };

export async function loadChoices() {
  const [fixed, stored] = await Promise.all([json("v1/page/choices"), json("v1/datasets").catch(() => ({ datasets: [] }))]);
  Object.assign(choices, fixed, { datasets: stored.datasets });
}
