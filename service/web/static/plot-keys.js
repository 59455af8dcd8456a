// Zooming and panning a plot from the keyboard.

const PAN = 0.2;
const ZOOM = 1.5;
// Each key's axes, the share of the view by which it moves, and the factor by which it widens.
const MOVES = {
  ArrowLeft: [["xaxis"], -PAN, 1], ArrowRight: [["xaxis"], PAN, 1], ArrowDown: [["yaxis"], -PAN, 1], ArrowUp: [["yaxis"], PAN, 1],
  "+": [["xaxis", "yaxis"], 0, 1 / ZOOM], "=": [["xaxis", "yaxis"], 0, 1 / ZOOM], "-": [["xaxis", "yaxis"], 0, ZOOM],
};

function moved(node, [axes, shift, factor]) {
  return axes.map((name) => {
    const [from, to] = node.layout[name].range;
    const [middle, half] = [(from + to) / 2 + shift * (to - from), (factor * (to - from)) / 2];
    return [`${name}.range`, [middle - half, middle + half]];
  });
}

export function resetView(node) {
  const ranges = Object.entries(node.home).map(([name, range]) => (range ? [`${name}.range`, [...range]] : [`${name}.autorange`, true]));
  Plotly.relayout(node, Object.fromEntries(ranges));
}

export function steerByKeys(node) {
  Object.assign(node, { tabIndex: 0, role: "group", ariaDescription: "Plus and minus zoom, the arrows pan, and 0 resets." });
  node.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key === "0" || event.key in MOVES)) return;
    event.preventDefault();
    if (event.key === "0") resetView(node);
    else Plotly.relayout(node, Object.fromEntries(moved(node, MOVES[event.key])));
  });
}
