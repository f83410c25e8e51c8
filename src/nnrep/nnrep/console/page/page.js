// What every part of the page uses. Text from the robot only ever becomes textContent.

export const byId = (id) => document.getElementById(id);

export function show(target, text) {
  const element = typeof target === "string" ? byId(target) : target;
  if (element.textContent !== text) element.textContent = text;
}

export function made(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/** Never rounds a share to all or to none. */
export function percent(share) {
  if (share === null || share === undefined) return "–";
  if (share === 0 || share === 1) return `${100 * share}%`;
  return `${Math.min(99.9, Math.max(0.1, 100 * share)).toFixed(1)}%`;
}

export function answer(id, { ok, message }) {
  show(id, message);
  byId(id).classList.toggle("refused", !ok);
}

export async function read(path, limitMs) {
  const response = await fetch(path, { signal: AbortSignal.timeout(limitMs) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export async function ask(path, body = {}) {
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
    return response.ok ? await response.json() : { ok: false, message: await response.text() };
  } catch {
    return { ok: false, message: "The console did not answer. The history shows if it took effect." };
  }
}
