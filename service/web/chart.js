// Line charts, as SVG that scales with the page.

import { html, shown, svg } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [380, 220, 54, 14, 10, 38];

function axis(values, log, from, to) {
  const warp = log ? Math.log10 : (value) => value;
  let [low, high] = [Math.min(...values.map(warp)), Math.max(...values.map(warp))];
  if (high === low) high = low + 1;
  const rough = (high - low) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = log ? Math.ceil(rough) : power * [1, 2, 5, 10].find((size) => size * power >= rough);
  [low, high] = [Math.floor(low / step + 1e-9) * step, Math.ceil(high / step - 1e-9) * step];
  const ticks = Array.from({ length: Math.round((high - low) / step) + 1 }, (_, n) => low + n * step);
  return {
    place: (value) => from + ((warp(value) - low) / (high - low)) * (to - from),
    ticks: ticks.map((tick) => (log ? 10 ** tick : Math.abs(tick) < step / 1e6 ? 0 : tick)),
  };
}

// `series` are {name, points: [[x, y], ...]}. `bound` is a level of y to draw as the target.
export function chart({ title, xName, series, log = false, bound }) {
  const usable = ([x, y]) => Number.isFinite(x) && Number.isFinite(y) && (!log || y > 0);
  const lines = series.map((one) => ({ ...one, points: one.points.filter(usable) }));
  const points = lines.flatMap((one) => one.points);
  if (points.length < 2) return null;
  const target = usable([0, bound]) ? [bound] : [];
  const x = axis(points.map(([value]) => value), false, LEFT, WIDTH - RIGHT);
  const y = axis([...points.map(([, value]) => value), ...target, ...(log ? [] : [0])], log, HEIGHT - BOTTOM, TOP);
  const level = (value, kind) =>
    svg("line", { class: kind, x1: LEFT, x2: WIDTH - RIGHT, y1: y.place(value), y2: y.place(value) });
  const label = (text, left, top, anchor) => svg("text", { x: left, y: top, "text-anchor": anchor }, text);
  const dot = ([across, up]) =>
    svg("circle", { cx: x.place(across), cy: y.place(up), r: 2.5 }, svg("title", {}, `${shown(across)}: ${shown(up)}`));
  const drawn = lines.map((one, index) =>
    svg("g", { class: `series-${index % 4}` },
      svg("polyline", { points: one.points.map(([across, up]) => [x.place(across), y.place(up)]).join(" ") }),
      one.points.length <= 25 ? one.points.map(dot) : []));
  return html("figure", {},
    html("figcaption", {}, title),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${title}, against ${xName}` },
      y.ticks.flatMap((tick) => [level(tick, "grid"), label(shown(tick), LEFT - 6, y.place(tick) + 4, "end")]),
      x.ticks.map((tick) => label(shown(tick), x.place(tick), HEIGHT - BOTTOM + 16, "middle")),
      label(xName, (LEFT + WIDTH) / 2, HEIGHT - 4, "middle"),
      target.flatMap((value) => [level(value, "bound"), label("target", WIDTH - RIGHT, y.place(value) - 4, "end")]),
      drawn),
    html("div", { class: "legend" }, lines.map((one, index) =>
      one.name && html("span", { class: `series-${index % 4}` }, `${["━", "╍", "┅", "━"][index % 4]} ${one.name}`))));
}
