// The water among a job's layers, and the site that has the same ocean.

import { isRows } from "./values.js";

const isNumber = (value) => typeof value === "number";
const isPlain = (value) => isNumber(value) || isRows(value);

// The first fluid layer that names no material, or −1.
export const waterOf = (layers) => [layers].flat().findIndex((layer) => layer && !layer.material && !layer.cs);

// `layers` start with the water. Undefined if a site's seabed, which has thicknesses, cannot hold them.
function seabedOf(layers) {
  if (layers.length > 2 && !layers.slice(0, -1).every(({ bottom }) => isNumber(bottom))) return undefined;
  return layers.slice(1).map(({ bottom, ...layer }, i) => (isNumber(bottom) ? { ...layer, thickness: bottom - layers[i].bottom } : layer));
}

// The parts of a site that the layers give, so that a cast or a seabed that was set up first is kept.
export function siteOf(layers) {
  const i = waterOf(layers);
  if (i < 0 || i === layers.length - 1) return {};
  const plain = { ice: layers[i - 1]?.bottom, water: layers[i].cp, bathymetry: layers[i].bottom };
  const seabed = seabedOf(layers.slice(i));
  return structuredClone({ ...Object.fromEntries(Object.entries(plain).filter(([, value]) => isPlain(value))), ...(seabed && { seabed }) });
}
