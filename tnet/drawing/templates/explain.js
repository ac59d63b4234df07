"use strict";
const $ = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const data = JSON.parse($("#data").textContent);
const svg = $("#picture svg");
const state = { view: "contraction", node: 0, step: 0 };

function shape(tag, parent, attributes) {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

// Merged tensors lie over the lines and under the labels.
const groups = shape("g", svg, { id: "groups" });
all("#picture g > path").at(-1).parentNode.after(groups);

const story = () => (state.view === "contraction" ? data.contraction : data.environments[state.node]);
const rows = () => (state.view === "cuts" ? data.cuts : story().steps);
// A story starts one step before its first row.
const offset = () => (state.view === "cuts" ? 0 : 1);
const last = () => Math.max(rows().length - 1 + offset(), 0);
const mark = (kind, k, name) => all(`[data-${kind}="${k}"]`).forEach((part) => part.classList.add(name));
const gap = ([u, v]) => Math.hypot(...data.nodes[u].at.map((x, axis) => x - data.nodes[v].at[axis]));

// For each node, a number that it shares with all those that the pairs tie it to.
function tie(pairs) {
  let group = data.nodes.map((_, k) => k);
  for (const [u, v] of pairs) group = group.map((own) => (own === group[v] ? group[u] : own));
  return group;
}

// Tensors grow together along the bonds summed over, and in a straight line where there is none yet.
function outlines(done) {
  const dense = data.bonds.length > 2 * data.nodes.length;
  const drawn = done.flatMap((step) => {
    const nearest = [...step.bonds].sort((a, b) => gap(data.bonds[a]) - gap(data.bonds[b]));
    const route = (bond) => $(`[data-bond="${bond}"] path`).getAttribute("d");
    return nearest.slice(0, dense ? 1 : undefined).map((bond) => ({ step, ends: data.bonds[bond], d: route(bond) }));
  });
  for (const step of done) {
    const piece = tie(drawn.map((outline) => outline.ends));
    const [first, second] = step.join.map((end) => [...piece.keys()].filter((k) => piece[k] === piece[end]));
    if (first[0] === second[0]) continue;
    const [u, v] = first.flatMap((a) => second.map((b) => [a, b])).sort((a, b) => gap(a) - gap(b))[0];
    drawn.push({ step, ends: [u, v], d: `M${data.nodes[u].at} L${data.nodes[v].at}` });
  }
  return drawn;
}

function showMerges() {
  const done = story().steps.slice(0, state.step);
  const drawn = outlines(done);
  const group = tie(drawn.map((outline) => outline.ends));
  const newest = done.length ? group[done.at(-1).join[0]] : -1;
  for (const g of new Set(drawn.map((outline) => group[outline.ends[0]]))) {
    const tensor = shape("g", groups, { class: g === newest ? "marked" : "" });
    for (const layer of ["rim", "body"])
      for (const { d, step } of drawn.filter((outline) => group[outline.ends[0]] === g))
        shape("path", tensor, { d, pathLength: 1, class: step === done.at(-1) ? `${layer} fresh` : layer });
    group.forEach((own, k) => own === g && mark("node", k, "merged"));
  }
  group.forEach((own, k) => own === newest && mark("node", k, "marked"));
  done.forEach((step) => step.bonds.forEach((bond) => mark("bond", bond, "summed")));
  if (state.view === "environment") {
    mark("node", state.node, "absent");
    data.nodes[state.node].modes.forEach((mode) => mark("leg", mode, "absent"));
    data.bonds.forEach((ends, k) => ends.includes(state.node) && mark("bond", k, "marked"));
  }
  const text = done.length ? `Step ${state.step} of ${last()}. ${done.at(-1).text}` : story().start;
  return state.step === last() ? `${text} ${story().end}` : text;
}

function showCut() {
  const cut = data.cuts[state.step];
  if (!cut) return "This network has no cuts.";
  cut.near.forEach((node) => mark("node", node, "marked"));
  cut.modes.forEach((mode) => mark("leg", mode, "marked"));
  data.bonds.forEach(([u, v], k) => cut.near.includes(u) !== cut.near.includes(v) && mark("bond", k, "severed"));
  return `Cut ${state.step + 1} of ${data.cuts.length}. ${cut.text}`;
}

function go(step) {
  state.step = Math.min(Math.max(step, 0), last());
  all("[data-node], [data-bond], [data-leg]").forEach((part) => part.removeAttribute("class"));
  groups.replaceChildren();
  $("#status").textContent = state.view === "cuts" ? showCut() : showMerges();
  Object.assign($("#slider"), { max: last(), value: state.step });
  $("#back").setAttribute("aria-disabled", state.step === 0);
  $("#next").setAttribute("aria-disabled", state.step === last());
  all("#list tbody tr").forEach((row, k) => row.setAttribute("aria-current", k + offset() === state.step));
  $("#list").scrollTop = ($('#list [aria-current="true"]')?.offsetTop ?? 0) - $("#list").clientHeight / 2;
}

function show(view, node = state.node) {
  Object.assign(state, { view, node });
  all("[data-view]").forEach((button) => button.setAttribute("aria-pressed", button.dataset.view === view));
  all("[data-for]").forEach((note) => (note.hidden = note.dataset.for !== view));
  $("#node").selectedIndex = node;
  const line = (tag, cells) => {
    const row = document.createElement("tr");
    for (const text of cells) row.appendChild(document.createElement(tag)).textContent = text;
    return row;
  };
  const header = view === "cuts" ? ["Cut", "Modes", "Matrix", "Rank ≤", "Weight"] : ["Step", "Merge", "Result", "Flops"];
  $("#list thead").replaceChildren(line("th", header));
  $("#list tbody").replaceChildren(...rows().map((row, k) => line("td", [k + 1, ...row.cells])));
  all("#list tbody tr").forEach((row, k) => (row.onclick = () => go(k + offset())));
  go(0);
}

svg.setAttribute("role", "group");
svg.style.maxWidth = `min(100%, ${1.6 * svg.viewBox.baseVal.width}px)`;
all("[data-node]").forEach((node, k) => {
  node.setAttribute("tabindex", 0);
  node.setAttribute("role", "button");
  node.setAttribute("aria-label", `Environment of node ${data.nodes[k].name}`);
  node.onclick = () => show("environment", k);
  node.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    show("environment", k);
  };
});
all("[data-view]").forEach((button) => (button.onclick = () => show(button.dataset.view)));
$("#node").onchange = (event) => show("environment", event.target.selectedIndex);
$("#slider").oninput = (event) => go(Number(event.target.value));
$("#back").onclick = () => go(state.step - 1);
$("#next").onclick = () => go(state.step + 1);
document.onkeydown = (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (move && !event.altKey && !event.metaKey && !event.target.matches("input, select")) go(state.step + move);
};
// Start from the best-connected node, whose environment shows the most.
const degrees = data.nodes.map((_, k) => data.bonds.filter((ends) => ends.includes(k)).length);
show("contraction", degrees.indexOf(Math.max(...degrees)));
