// Repair, approve and roll back, and the history of what ran.

import { answer, ask, byId, made, read, show } from "./page.js";

let busy = false;
let shownGoal = ""; // the ending that was last put into the answer
let historyOf = "";

async function request(path, body) {
  busy = true;
  answer("repair-answer", await ask(path, body));
  busy = false;
}

export function showRepair({ server, goal }) {
  const repairing = goal.running || Boolean(server?.phase);
  const awaiting = server?.awaiting_approval === "True";
  byId("repair").disabled = busy || repairing || !server;
  byId("cancel").disabled = !goal.running;
  byId("approve").disabled = busy || repairing || !awaiting;
  byId("rollback").disabled = busy;
  byId("progress").hidden = !repairing;
  if (repairing) {
    const { phase, round, done, total } = goal.running ? goal.progress : server;
    const bar = byId("progress").firstElementChild;
    if (Number(total)) bar.value = done / total;
    else bar.removeAttribute("value");
    show("phase", (phase || "starting") + (Number(round) ? `, round ${round}` : ""));
  }
  const ending = JSON.stringify([goal.number, goal.ending]);
  if (goal.ending && ending !== shownGoal) answer("repair-answer", goal.ending);
  else if (awaiting && !byId("repair-answer").textContent) {
    answer("repair-answer", { ok: true, message: `Awaiting approval: ${server.awaiting_reason}` });
  }
  shownGoal = ending;
  const report = (awaiting ? server.awaiting_report : server?.report) || "";
  byId("report").hidden = !report || repairing;
  byId("report").href = `report?name=${encodeURIComponent(report)}`;
}

export async function showHistory({ changes, nodes }) {
  const key = `${changes} ${nodes.nnrep_policy === "SILENT"}`;
  if (key === historyOf) return;
  historyOf = key;
  try {
    const events = await read("api/history", 15000);
    const rows = events.map(({ time, version, action, reason }) => {
      const row = made("tr", "");
      row.append(...[new Date(time).toLocaleString(), version, action, reason].map((t) => made("td", t)));
      return row;
    });
    if (key === historyOf) byId("history").replaceChildren(...rows.reverse());
  } catch {
    historyOf = ""; // ask again
  }
}

byId("repair").onclick = () => request("api/repair", { method: byId("method").value });
byId("cancel").onclick = () => request("api/cancel");
byId("approve").onclick = () => request("api/approve");
byId("rollback").onclick = () => request("api/rollback");
