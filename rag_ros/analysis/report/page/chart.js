// Line charts over steps or seconds, with a cursor that follows the player.

class Chart {
  /**
   * `series` holds {name, color, points: [[step, value or null]], dashed, filled}.
   * `top` fixes the axis, `format` spells values, and `onPick` takes a clicked step.
   * With another `unit`, that stands in for the steps.
   */
  constructor(parent, series, { top, format = number, height = 190, unit = "step", onPick }) {
    Object.assign(this, { series, format });
    this.values = series.map(() => html("b"));
    const legend = series.map((s, i) => html("span", {}, swatch(s.color), s.name, this.values[i]));
    const box = html("div", { class: "chart" }, html("div", { class: "legend" }, ...legend));
    parent.append(box);

    const points = series.flatMap((s) => s.points), width = box.clientWidth, left = 52, base = height - 22;
    const [steps, most] = [0, 1].map((k) => points.reduce((m, p) => Math.max(m, p[k] ?? 0), 0) || 1);
    const tick = top ? top / 4 : roundUp(most / 5), ceiling = top ?? Math.ceil(most / tick) * tick;
    this.x = (step) => left + ((width - left - 14) * step) / steps;
    const y = (value) => base - ((base - 10) * value) / ceiling;
    const picture = svg("svg", { viewBox: `0 0 ${width} ${height}` });
    for (let k = 0; k * tick <= ceiling * 1.001; k++) {
      const at = y(k * tick);
      picture.append(
        svg("path", { d: `M${left} ${at}H${width - 14}`, stroke: k ? "#e8ecf1" : "#aab4c0" }),
        svg("text", { x: left - 6, y: at + 4, "text-anchor": "end" }, format(k * tick)));
    }
    for (let step = 0; step <= steps; step += roundUp(Math.max(1, steps / 10))) {
      picture.append(svg("text", { x: this.x(step), y: height - 5, "text-anchor": "middle" }, step || unit));
    }
    for (const { points, color, dashed, filled } of series) {
      const known = points.filter(([, value]) => value != null);
      if (!known.length) continue;
      const d = `M${known.map(([step, value]) => `${this.x(step).toFixed(1)} ${y(value).toFixed(1)}`).join("L")}h0`;
      if (filled) picture.append(svg("path", { d: `${d}V${base}H${this.x(known[0][0])}`, fill: color, opacity: 0.12 }));
      picture.append(svg("path", {
        d, fill: "none", stroke: color, "stroke-width": known.length > 200 ? 1.1 : 1.8,
        "stroke-linejoin": "round", "stroke-linecap": "round", "stroke-dasharray": dashed ? "5 5" : "none",
      }));
    }
    this.cursor = svg("path", { d: `M0 6V${base}`, stroke: "#1d2733", opacity: 0.55 });
    picture.append(this.cursor);
    picture.onpointerdown = picture.onpointermove = (event) => {
      const at = event.clientX - picture.getBoundingClientRect().left;
      if (event.buttons) onPick(Math.round(((at - left) / (width - left - 14)) * steps));
    };
    box.append(picture);
  }

  show(step) {
    this.cursor.setAttribute("transform", `translate(${this.x(step)})`);
    this.series.forEach(({ points }, i) => {
      this.values[i].textContent = this.format(points.findLast(([at]) => at <= step)?.[1]);
    });
  }
}
