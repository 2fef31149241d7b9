// The tiles, charts and tables around the player.

const COLORS = { blue: "#1f6feb", green: "#1a7f4b", orange: "#d9730d", red: "#cf222e", gray: "#7b8794" };
const RUN_COLORS = [COLORS.blue, COLORS.orange, COLORS.green, "#8250df", COLORS.red, "#0e8a9c"];
const runColor = (index) => RUN_COLORS[index % RUN_COLORS.length];

const pointsOf = (run, value) => run.rows.map((row) => [row.step, value(row)]);
const line = (run, name, color, value, style = {}) => ({ name, color, points: pointsOf(run, value), ...style });

/** Return [label, figure, remark, is it bad] for each headline figure. */
function headlines({ summary, rows }) {
  const { coverage, decision_ms: ms, closest_approach: closest, certificate, traffic } = summary;
  const { targets_in_view: targets, seconds_between_visits: visits } = summary;
  const driven = summary.distance.reduce((sum, meters) => sum + meters, 0);
  const reached = rows.find((row) => row.coverage >= 0.95);
  return [
    ["Coverage", percent(coverage.at(-1)), reached ? `95% after ${number(reached.seconds, "s")}` : "in the last step"],
    summary.unreachable_area > 0 && ["Out of reach", number(summary.unreachable_area, "m²"),
      `besides the ${number(summary.coverable_area, "m²")} that count`, summary.unreachable_area > summary.coverable_area / 50],
    summary.blocked_area > 0 && ["Blocked", number(summary.blocked_area, "m²"),
      `most around (${summary.blocked_places[0].at.map((meters) => meters.toFixed(1)).join(", ")})`, summary.blocked_area > summary.coverable_area / 50],
    targets && ["Targets in view", number(targets.mean), "in the mean step"],
    !targets && visits && ["Between visits", number(visits.mean, "s"), `worst ${number(visits.worst, "s")}`],
    ["Duration", number(summary.seconds.at(-1), "s"), `${counted(summary.steps, "step")}; ${number(driven, "m")} driven`],
    ["Decision latency", number(ms.p50, "ms"), `median; p95 ${number(ms.p95, "ms")}`],
    ["Traffic", number(traffic.bytes_per_robot_step, "B"), "per robot and step"],
    ["Timeouts", number(summary.timeouts), "in the whole run", summary.timeouts > 0],
    ["Closest approach", number(closest, "m"), counted(summary.collisions, "collision"), summary.collisions > 0],
    ["Share of optimum", `≥ ${percent(certificate.median_share)}`, "in the median step"],
  ].filter(Boolean);
}

function showTiles(run) {
  byId("tiles").replaceChildren(...headlines(run).map(([label, figure, remark, bad]) =>
    html("div", { class: "card" }, html("span", { class: "quiet" }, label),
      html("b", { class: bad ? "bad" : "" }, figure), html("small", {}, remark))));
}

function showCharts(run, onPick) {
  const each = (key) => (row) => (row.robots ? row[key] / row.robots : null);
  const plans = [
    ["Coverage", { top: 1, format: percent },
      line(run, "Covered", COLORS.green, (row) => row.coverage, { filled: true })],
    ["Decision latency (ms)", {},
      line(run, "Median", COLORS.blue, (row) => row.latency_p50_ms),
      line(run, "Slowest", COLORS.orange, (row) => row.latency_max_ms)],
    ["Messages per robot", {},
      line(run, "Sent", COLORS.blue, each("messages")),
      line(run, "In-neighbors", COLORS.gray, each("links"))],
    ["Bytes per robot", {},
      line(run, "Gains", COLORS.blue, each("gain_bytes")), line(run, "Actions", COLORS.orange, each("action_bytes")),
      line(run, "Shared memory", COLORS.green, each("share_bytes")), line(run, "Beacons", COLORS.gray, each("beacon_bytes"))],
    ["Timeouts", { top: 4 * Math.ceil(run.rows.reduce((most, row) => Math.max(most, row.timeouts), 1) / 4) },
      line(run, "Neighbors given up on", COLORS.red, (row) => row.timeouts, { filled: true })],
    ["Closest approach (m)", {},
      line(run, `Between hulls, from ${run.summary.closest_approach_from}`, COLORS.blue, (row) => row.closest_approach)],
  ];
  const cards = plans.map(([title]) => html("div", { class: "card" }, html("h2", {}, title)));
  byId("charts").replaceChildren(...cards);
  byId("certificate-chart").replaceChildren();
  return [
    ...plans.map(([, options, ...series], i) => new Chart(cards[i], series, { ...options, onPick })),
    new Chart(byId("certificate-chart"), [
      line(run, "Achieved", COLORS.green, (row) => row.value, { filled: true }),
      line(run, "Second certificate", COLORS.blue, (row) => row.marginal_bound),
      line(run, "Theorem 1", COLORS.orange, (row) => row.theorem_bound),
    ], { height: 300, onPick }),
  ];
}

function showCertificate(run, frame) {
  const row = run.row(frame) ?? {};
  fillTable(byId("certificate"), [`Step ${run.stepOf(frame)}`, "Weighted m²"], [
    ["Achieved, f(S)", number(row.value)],
    ["Σ coin: possible overlap with robots not heard", number(row.coin)],
    ["Σ regret: where a choice was not greedy for f", number(row.regret)],
    ["Theorem 1: optimum ≤ 2 f(S) + Σ coin + Σ regret", number(row.theorem_bound)],
    ["Second certificate: optimum ≤ f(S) + Σ max f(a | S)", number(row.marginal_bound)],
    [html("b", {}, "So the step reached, of the optimum, at least"), html("b", {}, percent(row.certified_share))],
  ]);
}

function showRobots(run, onPick) {
  const head = ["Robot", "Decisions", "Distance", "In-neighbors", "Median latency", "95% latency",
    "Messages a step", "Bytes a step", "Timeouts", "Bad messages", "Restarts"];
  const lines = fillTable(byId("robots"), head, run.summary.per_robot.map((robot, i) => {
    return [run.label(i), number(robot.decisions), number(robot.distance, "m"), number(robot.neighbors),
      number(robot.decision_ms.p50, "ms"), number(robot.decision_ms.p95, "ms"), number(robot.messages_per_step),
      number(robot.bytes_per_step), number(robot.timeouts), number(robot.dropped), number(robot.restarts)];
  }));
  lines.forEach((row, i) => { row.onclick = () => onPick(i); });
}

/** Fill in the comparison, and return its chart and one small map for each run; `onPick` takes seconds. */
function showComparison(runs, onPick) {
  byId("comparison").hidden = false;
  const label = (run, i) => [swatch(runColor(i)), run.name];
  const differs = (k) => runs.some((run) => run.facts[k] !== runs[0].facts[k]);
  const figures = runs.map((run) => new Map(headlines(run)));
  const columns = [...new Set(figures.flatMap((each) => [...each.keys()]))];
  fillTable(byId("comparison-table"), ["Run", "Differs in", ...columns],
    runs.map((run, i) => [label(run, i), run.facts.filter((_, k) => differs(k)).join(", ") || "–",
      ...columns.map((name) => figures[i].get(name) ?? "–")]));
  const canvases = runs.map(() => html("canvas"));
  byId("comparison-maps").replaceChildren(
    ...runs.map((run, i) => html("div", {}, html("span", { class: "quiet" }, ...label(run, i)), canvases[i])));
  byId("comparison-chart").replaceChildren();
  const series = runs.map((run, i) => ({
    name: run.name, color: runColor(i), points: run.rows.map((row) => [row.seconds, row.coverage]),
  }));
  return {
    chart: new Chart(byId("comparison-chart"), series, { top: 1, format: percent, height: 210, unit: "s", onPick }),
    maps: runs.map((run, i) => new MapView(canvases[i], run)),
  };
}
