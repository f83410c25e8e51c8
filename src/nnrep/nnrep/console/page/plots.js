// The two plots. A span is [low, high], in which null is no end.

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const MARGIN = { left: 44, right: 22, top: 8, bottom: 20 };

class Plot {
  constructor(canvas, [low, high], labels) {
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    this.pen = canvas.getContext("2d");
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "12px system-ui, sans-serif";
    const rough = (high - low || 1) / 5;
    const decade = 10 ** Math.floor(Math.log10(rough));
    this.step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.8);
    this.low = Math.floor(low / this.step - 0.2) * this.step;
    this.high = Math.ceil(high / this.step + 0.2) * this.step;
    this.labels = labels;
    this.x = (share) => Math.round(MARGIN.left + share * (width - MARGIN.left - MARGIN.right));
    this.y = (value) => {
      const share = Math.min(1, Math.max(0, (this.high - value) / (this.high - this.low)));
      return MARGIN.top + share * (height - MARGIN.top - MARGIN.bottom);
    };
  }

  fill(name, from, to, [low, high]) {
    const top = this.y(high ?? Infinity);
    this.pen.fillStyle = name;
    this.pen.fillRect(this.x(from), top, this.x(to) - this.x(from), this.y(low ?? -Infinity) - top);
  }

  /** Shade all but the allowed spans. */
  forbid(name, from, to, allowed) {
    const ends = [-Infinity, ...allowed.flatMap(([a, b]) => [a ?? -Infinity, b ?? Infinity]), Infinity];
    for (let i = 0; i < ends.length; i += 2) this.fill(name, from, to, ends.slice(i, i + 2));
  }

  axes() {
    const { pen } = this;
    pen.textAlign = "right";
    for (let value = this.low; value < this.high + this.step / 2; value += this.step) {
      pen.fillStyle = "#0000001a";
      pen.fillRect(this.x(0), Math.round(this.y(value)), this.x(1) - this.x(0), 1);
      pen.fillStyle = colour("faint");
      const shown = Number((Math.round(value / this.step) * this.step).toPrecision(4));
      pen.fillText(shown, this.x(0) - 6, this.y(value) + 4);
    }
    pen.textAlign = "center";
    this.labels.forEach((label, index) => {
      pen.fillText(label, this.x(index / (this.labels.length - 1)), this.y(-Infinity) + 15);
    });
  }

  line(name, width, points) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour(name), lineWidth: width, lineJoin: "round" });
    pen.beginPath();
    points.forEach(([share, value], index) => {
      if (value === null) return;
      pen[index && points[index - 1][1] !== null ? "lineTo" : "moveTo"](this.x(share), this.y(value));
    });
    pen.stroke();
  }
}

/** The range of the values, with those limits that are near enough to leave them readable. */
function extent(values, limits) {
  const known = values.filter((value) => value !== null);
  if (!known.length) return [-1, 1];
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const reach = high - low || Infinity;
  const near = limits.filter((end) => end !== null && low - reach < end && end < high + reach);
  return [Math.min(low, ...near), Math.max(high, ...near)];
}

export function drawLive(canvas, ticks, { plotted_ticks: count, plotted_s: seconds }) {
  const values = ticks.flatMap((tick) => [tick.raw, tick.command]);
  const labels = [3, 2, 1].map((thirds) => `−${(seconds * thirds) / 3} s`);
  const plot = new Plot(canvas, extent(values, ticks.at(-1)?.allowed.flat() ?? []), [...labels, "now"]);
  const at = (tick, later = 0) => 1 - (ticks.at(-1).number + 1 - later - tick.number) / count;
  const [forbidden, reach, danger] = ["forbidden", "reach", "danger"].map(colour);
  const mark = [null, plot.low + (plot.high - plot.low) / 35];
  ticks.forEach((tick) => {
    const [from, to] = [at(tick), at(tick, 1)];
    plot.forbid(forbidden, from, to, tick.allowed);
    for (const span of tick.reach) if (!span.includes(null)) plot.fill(reach, from, to, span);
    if (tick.violating) plot.fill(danger, from, to, mark);
  });
  plot.axes();
  // No line is drawn across steps that were lost.
  const follows = (index) => !index || ticks[index - 1].number + 1 === ticks[index].number;
  for (const [name, width] of [["raw", 3], ["command", 1.5]]) {
    plot.line(name, width, ticks.map((tick, index) => [at(tick), follows(index) ? tick[name] : null]));
  }
  ticks.forEach((tick, index) => {
    if (!index || tick.version === ticks[index - 1].version) return;
    plot.pen.fillStyle = colour("ink");
    plot.pen.fillRect(plot.x(at(tick)), MARGIN.top, 1, plot.y(-Infinity) - MARGIN.top);
    plot.pen.textAlign = "right";
    plot.pen.fillText(`version ${tick.version}`, plot.x(at(tick)) - 4, MARGIN.top + 12);
  });
}

/** `ticks` give the limits that held all the time. */
export function drawStrides(canvas, { before, now }, ticks) {
  const curves = [before, now].map((group) => group?.curves ?? []);
  const current = ticks.filter((tick) => tick.version === ticks.at(-1).version && tick.allowed.length);
  const outer = [
    Math.min(...current.map((tick) => tick.allowed[0][0] ?? -Infinity)),
    Math.max(...current.map((tick) => tick.allowed.at(-1)[1] ?? Infinity)),
  ];
  const limits = outer.filter(Number.isFinite);
  const plot = new Plot(canvas, extent(curves.flat(2), limits), ["0", "25", "50", "75", "100%"]);
  if (current.length) plot.forbid(colour("forbidden"), 0, 1, [outer]);
  plot.axes();
  ["before", "raw"].forEach((name, group) => {
    for (const curve of curves[group]) {
      plot.line(name, 1.5, curve.map((value, index) => [index / (curve.length - 1), value]));
    }
  });
}
