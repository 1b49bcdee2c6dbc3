// The timeline. Cycles are gathered into pixel columns, so an hour draws as fast as a minute.

const LEFT = 118;
const CATEGORIES = Object.keys(STYLE.categories);
const ADVICE = Object.keys(STYLE.advice);
const INTERVENES = "#e07b00";

class Timeline {
  constructor(choose) {
    this.cycles = DATA.cycles;
    this.times = this.cycles.time_s;
    this.canvas = byId("chart");
    this.recorded = this.cycles.category.some((code) => code >= 0);
    this.listen(choose);
    byId("chart-legend").replaceChildren(
      ...CATEGORIES.flatMap((name, code) => {
        const count = (column) => column.filter((value) => value === code).length;
        const [recorded, exact] = [count(this.cycles.category), count(this.cycles.exact)];
        const text = this.recorded ? `${name} ${recorded} (exact ${exact})` : `${name} ${exact}`;
        return recorded + exact ? [html("span", {}, swatch(STYLE.categories[name]), text)] : [];
      }),
      ...ADVICE.flatMap((name, code) => (this.cycles.advice.includes(code)
        ? [html("span", {}, swatch(STYLE.advice[name]), `advice: ${name}`)] : [])));
    this.zoom();
  }

  listen(choose) {
    const cycleAt = (event) => nearest(this.times, this.timeAt(event.offsetX));
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      this.drag = [event.offsetX, event.offsetX];
    };
    this.canvas.onpointermove = (event) => {
      byId("hover").textContent = this.describe(cycleAt(event));
      if (!this.drag) return;
      this.drag[1] = event.offsetX;
      this.draw();
    };
    this.canvas.onpointerup = (event) => {
      const [a, b] = (this.drag ?? [0, 0]).sort((p, q) => p - q);
      this.drag = null;
      if (b - a > 5) this.zoom([this.timeAt(a), this.timeAt(b)]);
      else choose(this.snap(cycleAt(event), event.offsetX));
    };
    byId("whole").onclick = () => this.zoom();
    window.addEventListener("resize", () => this.draw());
  }

  // A pixel can hold many cycles. Prefer one with a finding, then one whose scene is kept.
  snap(cycle, x) {
    const close = Object.keys(DATA.scenes).map(Number)
      .filter((other) => Math.abs(this.xOf(this.times[other]) - x) <= 2)
      .sort((a, b) => Math.abs(a - cycle) - Math.abs(b - cycle));
    const worst = Math.min(...close.map((other) => this.cycles.finding[other]).filter((k) => k >= 0));
    return close.find((other) => this.cycles.finding[other] === worst) ?? close[0] ?? cycle;
  }

  describe(i) {
    const { category, exact, advice, speed, latency_ms: latency, gap } = this.cycles;
    return [
      `Cycle ${i} at ${this.times[i].toFixed(2)} s`,
      category[i] >= 0 && `recorded ${CATEGORIES[category[i]]} in ${latency[i].toFixed(2)} ms`,
      exact[i] >= 0 && `exact ${CATEGORIES[exact[i]]}`,
      advice[i] >= 0 && ADVICE[advice[i]],
      speed[i] >= 0 && `${speed[i].toFixed(1)} m/s`,
      gap[i] > 0 && `cost gap ${gap[i].toFixed(3)}`,
    ].filter(Boolean).join(", ");
  }

  zoom(range) {
    const [first, last] = [this.times[0], this.times.at(-1)];
    this.step = (last - first) / Math.max(this.times.length - 1, 1) || 0.1;
    if (range && range[1] - range[0] < this.step) return this.draw();
    this.range = range ?? [first - this.step / 2, last + this.step / 2];
    byId("whole").disabled = !range;
    return this.draw();
  }

  mark(cycle) {
    this.chosen = cycle;
    this.draw();
  }

  xOf = (t) => LEFT + ((t - this.range[0]) / (this.range[1] - this.range[0])) * this.span;
  timeAt = (x) =>
    this.range[0] + clamp((x - LEFT) / this.span, 0, 1) * (this.range[1] - this.range[0]);

  // For each pixel column, the greatest `rank` of the cycles that touch it, or -1.
  columns(rank) {
    const best = new Float64Array(this.span).fill(-1);
    const half = (this.xOf(this.step) - this.xOf(0)) * 0.55;
    this.times.forEach((t, i) => {
      const x = this.xOf(t) - LEFT;
      const end = Math.min(x + half, this.span);
      for (let c = Math.max(Math.floor(x - half), 0); c < end; c++) {
        best[c] = Math.max(best[c], rank(i));
      }
    });
    return best;
  }

  text(text, x, y, align = "left", colour = "#586474") {
    Object.assign(this.pen, { textAlign: align, fillStyle: colour });
    this.pen.fillText(text, x, y);
  }

  box(colour, ...rectangle) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(...rectangle);
  }

  // Where cycles share a column, the colour latest in `colours` wins, and is at least `wide`.
  strip(title, y, height, rank, colours, wide = 1) {
    this.text(title, 0, y + height / 2);
    this.box("#f6f7f9", LEFT, y, this.span, height);
    const best = this.columns(rank);
    colours.forEach((colour, code) => best.forEach((value, c) => {
      if (value === code) this.box(colour, LEFT + c - (wide - 1) / 2, y, wide, height);
    }));
  }

  bars(title, y, height, values, { limit, colour, empty }) {
    const best = this.columns((i) => values[i]);
    const highest = Math.max(...best);
    // A generous budget would flatten the bars, and one outlier would hide the budget.
    const shown = limit && limit < 8 * highest;
    const top = (shown ? clamp(highest, 1.2 * limit, 3 * limit) : 1.1 * highest) || 1;
    this.text(title, 0, y + height / 2);
    this.box("#f6f7f9", LEFT, y, this.span, height);
    best.forEach((value, c) => {
      const tall = value > 0 ? clamp((value / top) * height, 1, height) : 0;
      this.box(value > limit ? "#c0262d" : colour, LEFT + c, y + height - tall, 1, tall);
    });
    if (highest <= 0) return this.text(empty, LEFT + 8, y + height / 2);
    this.text(String(Number(top.toPrecision(2))), LEFT - 5, y + 6, "right");
    this.text("0", LEFT - 5, y + height - 5, "right");
    if (!limit) return undefined;
    const line = y + height * (1 - limit / top);
    if (shown) this.box("#c0262d", LEFT, line, this.span, 1);
    const caption = `budget ${limit} ms${shown ? "" : ", above this scale"}`;
    return this.text(caption, LEFT + this.span - 4, shown ? line + 9 : y + 8, "right", "#c0262d");
  }

  draw() {
    const [width, height] = [this.canvas.clientWidth, this.recorded ? 274 : 144];
    const ratio = window.devicePixelRatio;
    Object.assign(this.canvas, { width: width * ratio, height: height * ratio });
    this.canvas.style.height = `${height}px`;
    this.span = Math.max(width - LEFT - 4, 1);
    this.pen = Object.assign(this.canvas.getContext("2d"), {
      font: `12px ${getComputedStyle(this.canvas).fontFamily}`, textBaseline: "middle",
    });
    this.pen.scale(ratio, ratio);
    this.rows();
    for (const t of ticks(...this.range, Math.max(this.span / 110, 2))) {
      this.box("#8994a3", this.xOf(t), height - 20, 1, 4);
      this.text(`${t} s`, Math.min(this.xOf(t), width - 22), height - 8, "center");
    }
    const x = this.xOf(this.times[this.chosen]);
    if (x >= LEFT) this.box("#1b2430", x - 1, 0, 2, height - 18);
    if (this.drag) this.box("#1559b733", this.drag[0], 0, this.drag[1] - this.drag[0], height - 20);
  }

  rows() {
    const { finding, category, exact, advice, intervenes, speed, latency_ms: latency, gap } = this.cycles;
    const colours = Object.values(STYLE.categories);
    const rank = (i) => (finding[i] < 0 ? -1 : Number(finding[i] === 0));
    const y = this.recorded ? 46 : 22;
    this.strip("findings", 4, 14, rank, ["#e0a030", "#c0262d"], 3);
    this.strip("exact solver", y, 20, (i) => exact[i], colours);
    this.strip("advice", y + 24, 14, (i) => advice[i], Object.values(STYLE.advice));
    this.strip("intervention", y + 42, 14, (i) => intervenes[i] - 1, [INTERVENES], 3);
    this.bars("speed (m/s)", y + 62, 38, speed, { colour: "#9db8dd", empty: "The ego is not seen to move." });
    if (!this.recorded) return;
    this.strip("recorded", 22, 20, (i) => category[i], colours);
    this.bars("latency (ms)", 152, 58, latency, {
      limit: DATA.budget_ms, colour: "#8ea3bd", empty: "No latency is recorded.",
    });
    this.bars("cost gap", 216, 36, gap, {
      colour: "#c77d00", empty: "No recorded repair costs more than the exact solver's.",
    });
  }
}
