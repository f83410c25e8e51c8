// Ask for the state again and again. An answer that fails or is late counts as lost contact.

import { showLimits } from "./limits.js";
import { byId, made, percent, read, show } from "./page.js";
import { drawLive, drawStrides } from "./plots.js";
import { showHistory, showRepair } from "./repairs.js";

const PERIOD_MS = 200;
const LATE_MS = 1500;
const STRIDES_EVERY = 5;
const LOST = {
  level: "lost",
  headline: "No contact with the console",
  detail: "The robot's state is unknown. If the console was restarted, open its new address.",
};

let ticks = [];
let plottedOutput = 0;

function showVerdict({ level, headline, detail }, reachable) {
  byId("verdict").className = level;
  document.body.classList.toggle("lost", level === "lost");
  document.title = `${headline} – nnrep`;
  show("headline", headline);
  show("detail", detail);
  for (const controls of document.querySelectorAll("fieldset")) controls.disabled = !reachable;
  for (const timer of byId("frozen").getAnimations()) timer.currentTime = 0;
}

function showGlance({ policy, namespace, probation, proved, shares, sensors, nodes }) {
  show("version", policy ? `version ${policy.version}` : "–");
  const notes = [namespace === "/" ? "" : namespace, probation ? "on probation" : ""];
  show("version-note", notes.filter(Boolean).join(", "));
  show("proved", percent(proved));
  show("guarded", percent(shares?.guarded));
  const sensorChips = Object.entries(sensors).map(([name, fault]) =>
    made("span", `${name}: ${fault || "ok"}`, fault ? "ERROR" : ""),
  );
  byId("sensors").replaceChildren(...sensorChips);
  const nodeChips = Object.entries(nodes).map(([name, level]) =>
    made("span", `${name.replace("nnrep_", "")}: ${level.toLowerCase()}`, level),
  );
  byId("nodes").replaceChildren(...nodeChips);
}

function showOutputs(outputs) {
  const labels = outputs.map(({ name, unit }) => (unit ? `${name}, ${unit}` : name));
  if (byId("output").textContent !== labels.join("")) {
    byId("output").replaceChildren(...labels.map((label) => made("option", label)));
  }
}

async function showStrides(output) {
  const strides = await read(`api/strides?output=${output}`, LATE_MS);
  for (const name of ["before", "now"]) {
    byId(name).hidden = !strides[name];
    show(name, `${name}: version ${strides[name]?.version}`);
  }
  drawStrides(byId("stride-plot"), strides, ticks);
}

async function update(round) {
  const output = Math.max(0, byId("output").selectedIndex);
  if (output !== plottedOutput) [ticks, plottedOutput] = [[], output];
  const state = await read(`api/state?after=${ticks.at(-1)?.number ?? 0}&output=${output}`, LATE_MS);
  showGlance(state);
  showRepair(state);
  if (state.policy) {
    ticks = [...ticks, ...state.ticks].filter(
      (tick, _, all) => tick.number > all.at(-1).number - state.policy.plotted_ticks,
    );
    showOutputs(state.policy.outputs);
    showLimits(state);
    showHistory(state);
    drawLive(byId("live-plot"), ticks, state.policy);
    if (round % STRIDES_EVERY === 0) showStrides(output).catch(() => {});
  }
  showVerdict(state.verdict, state.nodes.nnrep_policy !== "SILENT");
}

for (let round = 0; ; round++) {
  await update(round).catch(() => showVerdict(LOST, false));
  await new Promise((resolve) => setTimeout(resolve, PERIOD_MS));
}
