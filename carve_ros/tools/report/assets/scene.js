// One scene from above and as a space-time diagram. The data is report/view.py's SceneView.

const points = (rows, place) => rows.map((row) => place(row).map((v) => v.toFixed(1))).join(" ");

function stroke(name) {
  const { colour, width, dashes } = STYLE.motions[name];
  return { fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dashes.join() };
}

function fill(name) {
  const { colour, opacity, edge } = STYLE.areas[name];
  return { fill: colour, "fill-opacity": opacity, stroke: edge };
}

function legend(id, motions, areas) {
  const entry = (mark, label) => html("span", {}, svg("svg", {}, mark), label);
  byId(id).replaceChildren(
    ...motions.map((name) =>
      entry(svg("line", { x2: 24, y1: 5, y2: 5, ...stroke(name) }), STYLE.motions[name].label)),
    ...areas.map((name) =>
      entry(svg("rect", { width: 24, height: 10, ...fill(name) }), STYLE.areas[name].label)),
  );
}

const label = (x, y, text, anchor = "start") =>
  svg("text", { x, y, class: "halo", "text-anchor": anchor }, text);

// Boxes are x0, y0, x1, y1. Each label takes the nearest place at which it covers least.
function setApart(labels, bodies) {
  const overlap = (a, b) => Math.max(Math.min(a[2], b[2]) - Math.max(a[0], b[0]), 0)
    * Math.max(Math.min(a[3], b[3]) - Math.max(a[1], b[1]), 0);
  const taken = [...bodies];
  return labels.map(([text, x, y]) => {
    const [w, h] = [7 * text.length, 14];
    let best = [Infinity];
    for (const gap of [10, 20, 34]) {
      for (const [dx, dy] of [[0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1], [1, 0], [-1, 0]]) {
        const [cx, cy] = [x + dx * (gap + w / 2), y + dy * (gap + h / 2)];
        const box = [cx - w / 2, cy - h / 2, cx + w / 2, cy + h / 2];
        const outside = w * h - overlap(box, [0, 0, 660, 400]);
        const covered = Math.round(taken.reduce((sum, other) => sum + overlap(box, other), outside));
        if (covered < best[0]) best = [covered, box, cx, cy];
      }
    }
    if (!best[1]) return "";
    taken.push(best[1]);
    return label(best[2], best[3] + 4, text, "middle");
  });
}

class Above {
  constructor() {
    this.node = byId("above");
    this.moving = svg("g");
    this.node.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.scale *= event.deltaY < 0 ? 1.2 : 1 / 1.2;
      this.draw();
    });
    this.node.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1) return;
      const metres = 660 / this.node.clientWidth / this.scale;
      this.x -= event.movementX * metres;
      this.y += event.movementY * metres;
      this.draw();
    });
  }

  show(view) {
    const [x0, y0, x1, y1] = view.extent;
    Object.assign(this, { view, x: (x0 + x1) / 2, y: (y0 + y1) / 2 });
    this.scale = Math.min(660 / (x1 - x0), 400 / (y1 - y0));
    this.draw();
    const areas = new Set(view.conflicts.map((c) => (c.violated ? "violated" : "kept")));
    legend("above-legend", Object.keys(view.motions), [
      ...areas, ...new Set(view.agents.map((agent) => agent.part)),
    ]);
  }

  place = ([x, y]) => [330 + (x - this.x) * this.scale, 200 - (y - this.y) * this.scale];

  lanes() {
    const [x, y] = this.view.origin;
    const inView = (outline) => {
      const xs = outline.map((p) => p[0]);
      const ys = outline.map((p) => p[1]);
      return Math.max(...xs) > 0 && Math.min(...xs) < 660 && Math.max(...ys) > 0
        && Math.min(...ys) < 400;
    };
    const outlines = (DATA.lanes[this.view.map] ?? [])
      .map((lane) => lane.map((p) => this.place([p[0] - x, p[1] - y])));
    return outlines.filter(inView).map((outline) =>
      svg("polygon", { class: "lane", points: points(outline, (p) => p), ...fill("lane") }));
  }

  draw() {
    const { view, place } = this;
    const metres = ticks(0, 160 / this.scale, 2)[1];
    this.node.replaceChildren(
      ...this.lanes(),
      ...view.conflicts.flatMap((conflict) => [
        svg("polyline", { points: points(conflict.route, place), ...stroke("route") }),
        svg("polygon", {
          class: "zone", points: points(conflict.zone, place),
          ...fill(conflict.violated ? "violated" : "kept"),
        }, svg("title", {}, conflict.caption)),
      ]),
      ...Object.entries(view.motions).map(([name, rows]) => svg("polyline", {
        class: name, points: points(rows, (row) => place(row.slice(1))), ...stroke(name),
      })),
      ...view.marks.map(({ motion, row }) => {
        const [cx, cy] = place(row.slice(1));
        return svg("circle", { cx, cy, r: 4, ...stroke(motion), "stroke-dasharray": "", fill: "#fff" });
      }),
      this.moving,
      svg("path", { d: `M14 382v5h${metres * this.scale}v-5`, fill: "none", stroke: "#1b2430" }),
      label(14, 377, `${metres} m`),
      label(650, 388, "Drag to move, Ctrl and wheel to zoom", "end"),
    );
    if (this.moment) this.move(...this.moment);
  }

  // The body, and the box that it takes up. One too small to notice gets a ring.
  body([, x, y, yaw], { length, width }, part, caption) {
    const [l, w] = [Math.max(length * this.scale, 6) / 2, Math.max(width * this.scale, 6) / 2];
    const [cx, cy] = this.place([x, y]);
    const ring = l < 6 && part !== "other" ? 8 : 0;
    const [cos, sin] = [Math.abs(Math.cos(yaw)), Math.abs(Math.sin(yaw))];
    const [dx, dy] = [l * cos + w * sin, l * sin + w * cos].map((half) => Math.max(half, ring) + 1);
    const mark = ring
      ? svg("circle", { r: ring, fill: "none", stroke: STYLE.areas[part].colour, "stroke-width": 1.5 })
      : svg("path", { d: `M${l * 0.3} ${-w}L${l} 0L${l * 0.3} ${w}`, fill: "none", stroke: "#fff" });
    const node = svg("g", { class: part, transform: `translate(${cx} ${cy}) rotate(${(-yaw * 180) / Math.PI})` },
      svg("rect", { x: -l, y: -w, width: 2 * l, height: 2 * w, ...fill(part) }),
      mark, svg("title", {}, caption));
    return { node, box: [cx - dx, cy - dy, cx + dx, cy + dy] };
  }

  move(t, rows, yields) {
    this.moment = [t, rows, yields];
    const [bodies, names] = [[this.body(rowAt(rows, t), this.view.ego, "ego", "ego")], []];
    for (const agent of this.view.agents) {
      const row = rowAt((yields && agent.asked) || agent.free, t);
      bodies.push(this.body(row, agent, agent.part, agent.caption));
      if (agent.part !== "other") names.push([printable(agent.label), ...this.place(row.slice(1))]);
    }
    const marks = this.view.marks.map(({ name, row }) => [name, ...this.place(row.slice(1))]);
    const spots = [...marks.map(([, ...at]) => at), ...this.view.motions.candidate.map((row) => this.place(row.slice(1)))];
    const taken = [...bodies.map(({ box }) => box), ...spots.map(([x, y]) => [x - 5, y - 5, x + 5, y + 5])];
    this.moving.replaceChildren(
      ...setApart([...names, ...marks], taken), ...bodies.map(({ node }) => node));
  }
}

class Diagram {
  constructor() {
    this.node = byId("diagram");
    this.cursor = svg("line", { y1: 14, y2: 358, stroke: "#1b2430", "stroke-opacity": 0.5 });
    this.dot = svg("circle", { r: 4.5, ...fill("ego") });
  }

  axes({ horizon_s: right, diagram: { top_m: top } }) {
    const grid = (x1, y1, x2, y2) => svg("line", { x1, y1, x2, y2, stroke: "#e9edf2" });
    return [
      ...ticks(0, right, 8).flatMap((t) => {
        const [x] = this.place([t, 0]);
        return [grid(x, 14, x, 358), label(x, 374, t, "middle")];
      }),
      ...ticks(0, top, 7).flatMap((metres) => {
        const [, y] = this.place([0, metres]);
        return [grid(54, y, 536, y), label(47, y + 4, metres, "end")];
      }),
      label(295, 392, "time from the scene's instant (s)", "middle"),
      build(label(0, 0, "distance along the ego's path (m)", "middle"),
        { transform: "translate(17 186) rotate(-90)" }, []),
    ];
  }

  show(view) {
    const { areas, title, top_m: top } = view.diagram;
    const place = ([t, metres]) => [54 + (482 * t) / view.horizon_s, 358 - (344 * metres) / top];
    this.place = place;
    const plot = svg("svg", { x: 54, y: 14, width: 482, height: 344, viewBox: "54 14 482 344" },
      ...Object.entries(areas).map(([name, outline]) =>
        svg("polygon", { class: name, points: points(outline, place), ...fill(name) })),
      ...Object.entries(view.motions).map(([name, rows]) => svg("polyline", {
        points: points(rows, (row) => place([row[0], row[5]])), ...stroke(name),
      })),
      ...view.marks.flatMap(({ name, time, motion, row }) => {
        const [cx, cy] = place([row[0], row[5]]);
        return [svg("circle", { cx, cy, r: 4, ...stroke(motion), "stroke-dasharray": "", fill: "#fff" }),
          label(cx + 7, Math.min(cy + 15, 352), `${name} ${time}`)];
      }),
      this.cursor);
    this.node.replaceChildren(...this.axes(view), plot, this.dot);
    byId("diagram-title").textContent = printable(title);
    legend("diagram-legend", [], Object.keys(areas));
  }

  move(t, rows) {
    const [x, y] = this.place([t, rowAt(rows, t)[5]]);
    build(this.cursor, { x1: x, x2: x }, []);
    build(this.dot, { cx: x, cy: y, visibility: y < 14 ? "hidden" : "visible" }, []);
  }
}

class ScenePanel {
  constructor() {
    this.above = new Above();
    this.diagram = new Diagram();
    for (const id of ["time", "follow", "yields"]) byId(id).oninput = () => this.move();
    byId("play").onclick = () => (this.timer ? this.pause() : this.play());
  }

  show(view) {
    this.pause();
    this.view = view;
    byId("scene").hidden = !view;
    if (!view) return;
    byId("follow").replaceChildren(...Object.keys(view.motions).map((name) =>
      html("option", { value: name }, STYLE.motions[name].label)));
    byId("follow").value = view.advised;
    byId("yields").parentNode.hidden = !view.agents.some((agent) => agent.asked);
    Object.assign(byId("time"), { max: view.horizon_s, value: 0 });
    this.above.show(view);
    this.diagram.show(view);
    this.tables(view);
    this.move();
  }

  tables({ margins, repair }) {
    const cell = (text) => html("td", { class: text.startsWith("-") ? "short" : "" }, text);
    byId("margins").replaceChildren(...(margins.length ? [
      tableRow(["rule", "against", "role", "before", "after"], "th"),
      ...margins.map((row) => tableRow([...row.slice(0, 3), ...row.slice(3).map(cell)])),
    ] : [tableRow(["The certificate lists no margin."])]));
    byId("repair").replaceChildren(
      ...repair.map(([name, text]) => tableRow([html("th", {}, name), text])));
  }

  move() {
    const t = Number(byId("time").value);
    const rows = this.view.motions[byId("follow").value];
    this.above.move(t, rows, byId("yields").checked);
    this.diagram.move(t, rows);
    byId("clock").textContent = `${t.toFixed(2)} s, ego at ${rowAt(rows, t)[4].toFixed(1)} m/s`;
  }

  play() {
    const slider = byId("time");
    const atEnd = () => Number(slider.value) > this.view.horizon_s - 0.05;
    if (atEnd()) slider.value = 0;
    byId("play").textContent = "Pause";
    this.timer = setInterval(() => {
      slider.stepUp();
      this.move();
      if (atEnd()) this.pause();
    }, 50);
  }

  pause() {
    this.timer = clearInterval(this.timer);
    byId("play").textContent = "Play";
  }
}
