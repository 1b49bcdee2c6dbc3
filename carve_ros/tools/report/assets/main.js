// Ties the timeline, the findings and the chosen cycle together.

const panel = new ScenePanel();
const keptCycles = Object.keys(DATA.scenes).map(Number);
let timeline = null;
let chosen = 0;

const neighbour = (step) =>
  (step > 0 ? keptCycles.find((i) => i > chosen) : keptCycles.filter((i) => i < chosen).at(-1));

function alertBox(kind, title, ...text) {
  return html("p", { class: `alert ${kind}` }, html("b", {}, `${title}: `), ...text);
}

function showCycle({ category, badges = [], explanation = "", remarks = [], view = null }) {
  byId("badges").replaceChildren(
    ...(category ? [html("b", { class: "badge" }, swatch(STYLE.categories[category] ?? "none"), category)] : []),
    ...badges.map((text) => html("span", { class: "badge" }, text)));
  byId("explanation").textContent = printable(explanation);
  byId("alerts").replaceChildren(
    ...(DATA.findings ?? []).filter((finding) => finding.cycle === chosen)
      .map(({ kind, explanation: text }) => alertBox(kind, words(kind), text)),
    ...remarks.map((text) => html("p", { class: "soft" }, text)));
  panel.show(view);
}

function showThinned(cycle) {
  showCycle({ explanation: `${timeline.describe(cycle)}. This cycle's scene is not in the page.` });
  if (!keptCycles.length) return;
  const other = keptCycles[nearest(keptCycles, cycle)];
  const button = html("button", {}, `Show cycle ${other}, the nearest that is`);
  button.onclick = () => choose(other);
  byId("alerts").append(button);
}

// What is needed to find the cycle in the bag, and to come back to it.
function showIdentity(cycle) {
  const { sec, nanosec, run, sequence, setup } = DATA.cycles;
  const name = DATA.runs[run[cycle]];
  const parts = [
    `ROS stamp ${sec[cycle]}.${String(nanosec[cycle]).padStart(9, "0")}`,
    name && `certificate ${printable(name)} / ${sequence[cycle]}`,
    setup[cycle] >= 0 && html("a", { href: `#setup-${setup[cycle] + 1}` }, "configuration and map"),
    html("a", { id: "link", href: `#cycle=${cycle}` }, "link to this cycle"),
  ];
  byId("identity").replaceChildren(...parts.filter(Boolean).flatMap((part) => [" · ", part]).slice(1));
}

function followLink(address) {
  const cycle = Number(/#cycle=(\d+)$/.exec(address)?.[1]);
  if (!(cycle < DATA.cycles.time_s.length)) return;
  choose(cycle);
  byId("cycle").scrollIntoView();
}

function choose(cycle) {
  if (cycle === undefined) return;
  showIdentity(cycle);
  chosen = cycle;
  byId("cycle-title").textContent = `Cycle ${cycle} at ${DATA.cycles.time_s[cycle].toFixed(2)} s`;
  if (cycle in DATA.scenes) showCycle(JSON.parse(DATA.scenes[cycle]));
  else showThinned(cycle);
  byId("previous").disabled = neighbour(-1) === undefined;
  byId("next").disabled = neighbour(1) === undefined;
  timeline.mark(cycle);
}

function findingRow({ kind, cycle, time_s: time, explanation: message }) {
  const name = html("td", { class: kind === "unsound" ? "short" : "" }, words(kind));
  if (cycle < 0) return tableRow([name, "", "", message]);
  const row = build(tableRow([name, html("td", {}, html("a", { href: `#cycle=${cycle}` }, `${cycle}`)), `${time.toFixed(2)} s`, message]), { tabindex: 0 }, []);
  row.onclick = () => {
    choose(cycle);
    byId("cycle").scrollIntoView();
  };
  row.onkeydown = (event) => event.key === "Enter" && row.onclick();
  return row;
}

function listFindings(count = 25) {
  const kind = byId("kind").value;
  const findings = DATA.findings.filter((finding) => !kind || finding.kind === kind);
  byId("finding-table").replaceChildren(
    tableRow(["kind", "cycle", "time", "what was found"], "th"),
    ...findings.slice(0, count).map(findingRow));
  byId("finding-note").textContent = DATA.kinds[kind] ?? "Choose one to see its cycle.";
  byId("more").hidden = findings.length <= count;
  byId("more").onclick = () => listFindings(count + 200);
}

function startAudit() {
  if (DATA.findings.length) {
    const kinds = [...new Set(DATA.findings.map((finding) => finding.kind))];
    byId("kind").append(html("option", { value: "" }, "all kinds"),
      ...kinds.map((kind) => html("option", { value: kind }, words(kind))));
    byId("kind").onchange = () => listFindings();
    listFindings();
  }
  byId("cycle").hidden = !DATA.cycles.time_s.length;
  if (byId("cycle").hidden) return;
  timeline = new Timeline(choose);
  byId("previous").onclick = () => choose(neighbour(-1));
  byId("next").onclick = () => choose(neighbour(1));
  document.addEventListener("keydown", ({ key, target }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (step && !target.matches("input, select")) choose(neighbour(step));
  });
  choose(DATA.first);
  followLink(location.hash);
  window.addEventListener("hashchange", () => followLink(location.hash));
  // A link to the address that the page has already changes no hash.
  document.addEventListener("click", ({ target }) => followLink(target.closest("a")?.hash ?? ""));
}

if (DATA.cycles) {
  startAudit();
} else {
  for (const id of ["cycle-title", "previous", "next"]) byId(id).hidden = true;
  showCycle(JSON.parse(DATA.scenes[0]));
}
