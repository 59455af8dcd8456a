// Numbers and names as the page shows them.

// From here on a range reads better in km.
const LONG_RANGE = 5000;

const AXES = {
  frequency: ["Frequency", " Hz"], frequencies: ["Band", " Hz"], bearings: ["Bearing", "°"],
  receiver_depths: ["Receiver", " m"], ranges: ["Range", " m"], source_depth: ["Source depth", " m"],
};

export const rounded = (value, digits = 5) => String(Number(value.toPrecision(digits)));
export const distance = (metres) => (metres >= LONG_RANGE ? `${rounded(metres / 1000)} km` : `${rounded(metres)} m`);
export const shortened = (text, most = 40) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
export const axisName = (axis) => AXES[axis]?.[0] ?? axis;

export function axisValue(axis, value) {
  if (typeof value !== "number") return shortened(typeof value === "string" ? value : JSON.stringify(value));
  return axis === "ranges" ? distance(value) : `${rounded(value, axis === "frequencies" ? 3 : 6)}${AXES[axis]?.[1] ?? ""}`;
}

// The same, but clear without its axis beside it.
export function memberName(axis, value) {
  if (axis === "receiver_depths") return `${axisValue(axis, value)} depth`;
  return AXES[axis] && axis !== "source_depth" ? axisValue(axis, value) : `${axis} = ${axisValue(axis, value)}`;
}

// The unit for ranges up to `farthest`, and a function that puts a list of metres in it.
export function rangeUnit(farthest) {
  const [unit, metres] = farthest >= LONG_RANGE ? ["km", 1000] : ["m", 1];
  return { unit, metres, scale: (ranges) => ranges.map((range) => (range === null ? null : range / metres)) };
}
