// The toolbars, and opening a source of data.
const option = (value, text) => html("option", { value }, text);
const OTHER_SIZES = "other";
const drawnTopology = () => state.source.topologies.find((one) => one.names.includes(state.sketch.name.split(":")[0]))?.names[0];

function drawToolbar() {
  const { sketch, source } = state, ranks = new Set(sketch.bonds.map((bond) => bond.rank));
  $("#topology").value = drawnTopology() ?? "";
  enable("#undo", state.past.length);
  enable("#redo", state.future.length);
  if (document.activeElement !== $("#all-ranks")) $("#all-ranks").value = ranks.size === 1 ? [...ranks][0] : "";
  if (document.activeElement === $("#sizes")) return;
  const offered = source.folds.some((fold) => same(fold.value, sketch.fold));
  $("#fold").value = offered ? JSON.stringify(sketch.fold) : OTHER_SIZES;
  // A table's levels go with the solvers that tabulate, and all other modes with the rest.
  const solvers = [...$("#solver").options];
  for (const one of solvers) one.disabled = source.tabulating.includes(one.value) !== (sketch.fold === "levels");
  if ($("#solver").selectedOptions[0]?.disabled) $("#solver").value = solvers.find((one) => !one.disabled).value;
  Object.assign($("#sizes"), { hidden: offered, value: offered ? "" : sketch.fold });
}

const start = (topology, fold) => ask("start", { topology, fold, rank: usualRank() }).then(replace);

// Other modes need another network: one of the kind that is drawn, or a train.
const refold = (fold) => start(drawnTopology() ?? "tt", fold);

async function open(source) {
  following += 1;
  Object.assign(state, { source, sketch: null, facts: null, past: [], future: [], selected: null, attempts: [], status: {} });
  show("#source", source.sources.map(([name, title]) => option(name, title)));
  show("#fold", source.folds.map((fold) => option(JSON.stringify(fold.value), fold.label)), option(OTHER_SIZES, "other sizes…"));
  show("#topology", option("", "Start from…"), source.topologies.map((one) => option(one.names[0], one.label)));
  show("#solver", source.solvers.map((name) => option(name, name)));
  $("#source").value = source.source;
  $("#solver").value = source.solver;
  show("#task", source.note);
  $("#puzzle").hidden = source.source !== "puzzle";
  show("#summary", source.summary);
  show("#needed", source.is_sample ? "the network file and the sample data" : "the network file");
  $('[data-save="data"]').hidden = !source.is_sample;
  adopt(source.sketch);
  frame();
  await follow();
}

async function choose(source, fresh = false) {
  await analysis;
  await open(await ask("choose", { source, fresh }));
}

$("#source").onchange = (event) => choose(event.target.value);
$("#topology").onchange = ({ target }) => target.value && start(target.value, state.sketch.fold);
$("#fold").onchange = ({ target }) => {
  if (target.value !== OTHER_SIZES) return refold(JSON.parse(target.value));
  $("#sizes").hidden = false;
  $("#sizes").focus();
};
$("#sizes").onchange = ({ target }) => refold(target.value.split(/[\s,x×()[\]]+/).filter(Boolean).map((size) => Number(size) || size));
$("#reveal").onclick = () => ask("reveal").then(replace);
$("#next").onclick = () => choose("puzzle", true);
$("#solver").onchange = analyse;
$("#add").onclick = () => edits.addNode();
$("#lower-all").onclick = () => edits.allRanks((rank) => rank - 1);
$("#raise-all").onclick = () => edits.allRanks((rank) => rank + 1);
$("#all-ranks").onchange = ({ target }) => target.value && edits.allRanks(() => Number(target.value));
for (const [id, action] of Object.entries({ undo, redo, fit, suggest, cancel })) $(`#${id}`).onclick = () => action();
all("[data-save]").forEach((own) => (own.onclick = () => save(own.dataset.save)));
all("[data-copy]").forEach((own) => (own.onclick = () => copy(own)));
new ResizeObserver(() => state.sketch && frame()).observe($("#sheet"));
ask("open").then(open);
