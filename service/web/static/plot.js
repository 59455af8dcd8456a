// The page's use of Plotly: one look, and nothing that leaves the browser.

import { resetView, steerByKeys } from "./plot-keys.js";

// Okabe and Ito's colours, which colour-blind readers can tell apart.
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f"];

// Plotly's own reset returns to the first result that a plot ever showed.
const RESET = { name: "reset", title: "Reset the view", icon: Plotly.Icons.home, click: resetView };
const CONFIG = {
  displaylogo: false, showSendToCloud: false, showTips: false, typesetMath: false, doubleClick: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", RESET, "toImage"]],
  toImageButtonOptions: { filename: "pecoef", scale: 2 },
};
const AXIS = { gridcolor: "#e8ecef", linecolor: "#9aa7b1", zeroline: false, mirror: true, ticks: "outside", automargin: true };
const LEGEND_BELOW = { y: 0, yref: "container" }; // above a narrow plot it would meet the tools
const touch = matchMedia("(pointer: coarse)");
const sizes = new ResizeObserver((entries) => entries.forEach(({ target, contentRect }) => {
  if (contentRect.width && target.data && Math.abs(contentRect.width - target.drawnWidth) > 1) {
    target.drawnWidth = contentRect.width;
    Plotly.Plots.resize(target);
  }
}));

// Plotly reads tags in names and labels, so users' text passes through this.
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const axis = (text, more = {}) => ({ ...AXIS, title: { text, standoff: 6 }, ...more });
export const line = (x, y, color, more = {}) => ({ x, y, type: "scatter", mode: "lines", ...more, line: { color, width: 1.4, ...more.line } });
export const isNarrow = () => innerWidth < 700;

// The user's zoom lasts as long as `layout.uirevision` stays the same. A reset goes to the layout's ranges, or to `home`.
export async function draw(node, traces, layout, home = {}) {
  const first = !node.data;
  node.drawnWidth = node.clientWidth;
  const axes = Object.keys(layout).filter((name) => /^[xy]axis/.test(name));
  node.home = Object.fromEntries(axes.map((name) => [name, (home[name] ?? layout[name].range)?.slice()]));
  await Plotly.react(node, traces, {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1b2733" },
    margin: { l: 56, r: 12, t: 28, b: 44 },
    legend: { orientation: "h", x: 0, ...(isNarrow() ? LEGEND_BELOW : { y: 1 }), yanchor: "bottom", bgcolor: "rgba(0, 0, 0, 0)" },
    hoverlabel: { namelength: -1 },
    showlegend: false,
    dragmode: touch.matches ? false : "zoom", // a finger scrolls the page until a tool is chosen
    ...layout,
  }, CONFIG);
  node.querySelectorAll(".modebar-btn").forEach((tool) => tool.setAttribute("tabindex", "-1")); // the keys do their work
  if (first) {
    sizes.observe(node);
    steerByKeys(node);
    node.on("plotly_doubleclick", () => resetView(node));
  }
}
