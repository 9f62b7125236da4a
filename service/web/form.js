// The short form. It edits parts of the request, and leaves the rest of it as it is.

import { html } from "./dom.js";

export const valueAt = (request, pointer) =>
  pointer.split("/").slice(1).reduce((part, step) => part?.[step], request);

function setAt(request, pointer, value) {
  const steps = pointer.split("/").slice(1);
  const last = steps.pop();
  const owner = steps.reduce((part, step) => (part[step] ??= {}), request);
  if (value === undefined) delete owner[last];
  else owner[last] = value;
}

const ARRIVALS = {
  poisson: ["Steady (Poisson)", { rate: 1 }],
  mmpp: ["Bursts and lulls", { rates: [2, 0.5], generator: [[-0.1, 0.1], [0.05, -0.05]] }],
  correlated: ["Correlated gaps", { mean: 1, scv: 2, lag1: 0.3 }],
};
const SERVICES = {
  exponential: ["Exponential", { mean: 0.8 }],
  deterministic: ["Fixed", { mean: 0.8 }],
  lognormal: ["Lognormal", { mean: 0.8, scv: 2 }],
  gamma: ["Gamma", { mean: 0.8, scv: 0.5 }],
};
const NUMBERS = { rate: "Rate", mean: "Mean time", scv: "Variance / mean²", lag1: "Lag-1 correlation" };
const FIND = {
  servers: "Fewest servers",
  capacity: "Smallest capacity",
  "arrivals.rate_scale": "Most traffic",
  "service.rate_scale": "Slowest service",
};
const METRICS = {
  "waiting_time.p99": "p99 wait",
  "waiting_time.mean": "Mean wait",
  "response_time.p99": "p99 response",
  probability_of_waiting: "Chance of waiting",
  loss_probability: "Chance of loss",
};

// Returns the fields for a request. `changed(redraw)` is called after each edit.
export function fields(analysis, request, trace, changed) {
  const field = (name, pointer, control, wide) =>
    html("label", { class: wide ? "wide" : undefined, "data-pointer": pointer }, name, control);

  function number(name, pointer, read = (value) => value, write = (value) => setAt(request, pointer, value)) {
    const input = ({ target }) => {
      const text = target.value.trim();
      write(text === "" ? undefined : Number.isFinite(Number(text)) ? Number(text) : text);
      changed(false);
    };
    return field(name, pointer, html("input", { value: read(valueAt(request, pointer)), inputmode: "decimal", input }));
  }

  function choice(name, pointer, options, write = (value) => setAt(request, pointer, value)) {
    const current = valueAt(request, pointer) ?? Object.keys(options)[0];
    const listed = Object.entries({ [current]: String(current), ...options });
    const change = ({ target }) => {
      write(target.value);
      changed(true);
    };
    const entries = listed.map(([value, text]) => html("option", { value, selected: value === current ? "" : undefined }, text));
    return field(name, pointer, html("select", { change }, entries), true);
  }

  function bursts(at) {
    const { rates, generator } = valueAt(request, at);
    if (rates?.length !== 2 || generator?.length !== 2) return [];
    return ["burst", "lull"].flatMap((name, row) => [
      number(`Rate in a ${name}`, `${at}/rates/${row}`),
      number(`Length of a ${name}`, `${at}/generator/${row}/${1 - row}`, (rate) => Number((1 / rate).toPrecision(12)) || "", (length) => {
        const rate = 1 / length;
        generator[row] = row ? [rate, -rate] : [-rate, rate];
      }),
    ]);
  }

  function process(name, at, kinds, logged) {
    const offered = { ...(logged ? { trace: ["The log's own", { id: trace.id }] } : {}), ...kinds };
    const spec = valueAt(request, at) ?? {};
    const names = Object.fromEntries(Object.entries(offered).map(([type, [text]]) => [type, text]));
    const write = (type) => {
      const fresh = structuredClone(offered[type]?.[1] ?? spec);
      setAt(request, at, { type, ...fresh, ...("mean" in fresh && spec.mean ? { mean: spec.mean } : {}) });
    };
    const known = { ...offered[spec.type]?.[1], ...spec };
    const used = (key) => key in known && !(key === "mean" && "rate" in spec);
    const numbers = Object.keys(NUMBERS).filter(used).map((key) => number(NUMBERS[key], `${at}/${key}`));
    return [choice(name, `${at}/type`, names, write), ...(spec.type === "mmpp" ? bursts(at) : numbers)];
  }

  if (analysis === "describe") return process("Process", "/process", ARRIVALS, trace);
  if (analysis === "diagnose") return [number("Servers", "/servers")];
  if (!["evaluate", "size", "departures", "semi-experiments"].includes(analysis)) return [];
  const sought = analysis === "size" ? request.find ?? "servers" : null;
  return [
    process("Arrivals", "/arrivals", ARRIVALS, trace),
    process("Service times", "/service", SERVICES, trace?.mean_service),
    sought === "servers" ? [] : number("Servers", "/servers"),
    sought === "capacity" ? [] : number("Capacity, if limited", "/capacity"),
    sought ? choice("Find", "/find", FIND) : [],
    sought && request.targets?.[0] ? choice("For a target on", "/targets/0/metric", METRICS) : [],
    sought && request.targets?.[0] ? number(...("min" in request.targets[0] ? ["Of at least", "/targets/0/min"] : ["Of at most", "/targets/0/max"])) : [],
  ].flat();
}
