// The editor of limits. Nothing that is typed is overwritten unasked.

import { answer, ask, byId, percent, show } from "./page.js";

let running = { version: 0, limits: [] };
let loaded = "[]"; // the limits that the rows were filled from
let busy = false;

const rows = () => [...byId("rows").children];
const typed = () =>
  rows()
    .map((row) => [...row.querySelectorAll("input")].map((input) => input.value.trim()))
    .filter((pair) => pair.join(""));
const differs = (limits) => JSON.stringify(typed()) !== limits;
const isOutdated = () => loaded !== JSON.stringify(running.limits);

function addRow([name, expression]) {
  const row = byId("row").content.firstElementChild.cloneNode(true);
  row.querySelector(".name").value = name;
  row.querySelector(".expression").value = expression;
  row.querySelector(".remove").onclick = () => (row.remove(), edited());
  return byId("rows").appendChild(row);
}

function load() {
  byId("rows").replaceChildren();
  running.limits.forEach(addRow);
  loaded = JSON.stringify(running.limits);
}

function edited() {
  show("limits-answer", "");
  enable();
}

function enable() {
  const unchanged = !differs(JSON.stringify(running.limits));
  byId("reset").disabled = busy || unchanged;
  byId("preview").disabled = byId("apply").disabled = busy || unchanged;
}

function confirmed(why) {
  const dialog = byId("loosen");
  show("loosen-why", why);
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

async function submit(apply) {
  const request = { limits: typed(), reason: byId("reason").value, base_version: running.version };
  busy = true;
  enable();
  answer("limits-answer", { ok: true, message: "Checking…" });
  let result = await ask(apply ? "api/limits" : "api/preview", request);
  if (apply && !result.ok && result.looser) {
    const agreed = await confirmed((await ask("api/preview", request)).message);
    result = agreed
      ? await ask("api/limits", { ...request, loosen: true })
      : { ok: false, message: "The limits were not changed." };
  }
  if (apply && result.ok) {
    byId("reason").value = "";
    loaded = JSON.stringify(request.limits);
  }
  answer("limits-answer", result);
  busy = false;
}

export function showLimits({ policy, shares }) {
  const changed = JSON.stringify(policy.limits) !== JSON.stringify(running.limits);
  running = policy;
  if (changed && isOutdated() && !differs(loaded)) {
    load();
    edited();
  } else if (changed && isOutdated() && !busy) {
    const message = "The running limits have changed since you began to edit. Reset shows them.";
    answer("limits-answer", { ok: false, message });
  }
  const names = [...policy.outputs.map((output) => output.name), ...policy.signals];
  show("names", `Names: ${names.slice(0, 30).join(", ")}${names.length > 30 ? ", …" : ""}`);
  const inForce = new Map(policy.limits);
  const violating = new Map(Object.entries(shares?.violating ?? {}));
  for (const row of rows()) {
    const [name, expression] = [...row.querySelectorAll("input")].map((input) => input.value.trim());
    const share = inForce.get(name) === expression ? violating.get(name) : undefined;
    show(row.querySelector("output"), percent(share));
    row.querySelector("output").classList.toggle("broken", share > 0);
  }
  enable();
}

byId("rows").oninput = edited;
byId("add").onclick = () => addRow(["", ""]).querySelector("input").focus();
byId("reset").onclick = () => (load(), edited());
byId("preview").onclick = () => submit(false);
byId("apply").onclick = () => submit(true);
