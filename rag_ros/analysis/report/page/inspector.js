// Why one robot did what it did in one step.

const [GAIN, ACTION, SILENCE] = [0, 1, 2]; // HeardKind
const OPTIONS_SHOWN = 6;

function describeMove(run, [dx, dy, facing]) {
  const degrees = (yaw) => Math.round(((yaw + run.area.origin[2]) * 180) / Math.PI + 720) % 360;
  if (!dx && !dy) return `stay, facing ${degrees(facing)}°`;
  return `${Math.hypot(dx, dy).toFixed(2)} m toward ${degrees(Math.atan2(dy, dx))}°`;
}

function describeOption(run, option) {
  const taken = option[4] ? `take ${number(option[4])} m², ` : "";
  return taken + describeMove(run, option);
}

function describeTurn(decision) {
  const [dx, dy, yaw] = decision.options[decision.chose];
  const stays = !dx && !dy, turn = (stays ? yaw : Math.atan2(dy, dx)) - decision.from[2];
  const degrees = Math.round((Math.atan2(Math.sin(turn), Math.cos(turn)) * 180) / Math.PI);
  if (Math.abs(degrees) < 2) return stays ? "" : ", straight ahead";
  const angle = `${Math.abs(degrees)}° ${degrees > 0 ? "left" : "right"}`;
  return stays ? `, turning ${angle}` : `, ${angle} of its heading`;
}

function choiceParagraphs(run, decision) {
  const move = decision.options[decision.chose], [u, v] = decision.from;
  const place = (x, y) => `(${run.toMap(x, y).map((value) => value.toFixed(2)).join(", ")})`;
  const remarks = [
    decision.blind && "It could keep no photos in this step, so no option had any gain.",
    decision.held && "It was not allowed to move in this step.",
    decision.blocked && "It had given up its previous move.",
    decision.reached === false && "It did not reach this goal.",
    !decision.held && decision.options.length === 1 &&
      "It had one option only, as when it follows its route with nothing to take over, or makes way.",
    !decision.blind && decision.options.length > 1 && decision.gain === 0 &&
      "No option had any gain. It then takes the first, which is its route if it has one.",
  ];
  return [
    html("p", { id: "choice" }, "Chose: ", html("b", {}, describeOption(run, move)), describeTurn(decision),
      `, for a gain of ${number(decision.gain)} by its own count.`),
    html("p", { class: "quiet" },
      `From ${place(u, v)} to ${place(u + move[0], v + move[1])}. Decided in ${number(decision.ms, "ms")} `,
      `with ${counted(decision.evaluations, "evaluation")}; its own coin bound was ${number(decision.coin)}.`),
    ...remarks.filter(Boolean).map((text) => html("p", { class: "note" }, text)),
  ];
}

/** Place one neighbor's inputs among all heard: dots for gains, a square for an action. */
function timeline(inputs, heard, color) {
  const marks = inputs.map((input) => {
    // By order, not by time: a simulated clock may stand still while robots decide.
    const [kind, , ms] = input, x = (100 * (heard.indexOf(input) + 0.5)) / heard.length;
    const tip = svg("title", {}, `${["Gain", "Action", "Silence"][kind]} at ${number(ms, "ms")} by the robot's clock`);
    if (kind === GAIN) return svg("circle", { cx: x, cy: 6, r: 3, fill: "#fff", stroke: color, "stroke-width": 1.5 }, tip);
    return svg("rect", { x: x - 4, y: 2, width: 8, height: 8, fill: kind === ACTION ? color : "#cf222e" }, tip);
  });
  return svg("svg", { width: 100, height: 12 }, svg("path", { d: "M0 6H100", stroke: "#d5dbe3" }), ...marks);
}

function heardParagraphs(run, decision) {
  const { neighbors, relayed, heard, timeouts, waited } = decision;
  if (!neighbors.length) return [html("p", { id: "waited" }, "It had no in-neighbors, and decided alone.")];
  const names = (robots) => robots.map((robot) => run.robots[robot].name).join(", ");
  const table = html("table", { id: "heard" });
  fillTable(table, ["From", "Gains", "Outcome", "In order"], [...neighbors, ...relayed].map((robot) => {
    const inputs = heard.filter(([kind, sender]) => sender === robot && kind <= SILENCE);
    const gains = inputs.filter(([kind]) => kind === GAIN).map((input) => number(input[3]));
    const outcome = timeouts.includes(robot) ? html("span", { class: "bad" }, "timed out")
      : waited.includes(robot) ? "its action" : gains.length ? "lower gain" : "not needed";
    const distinct = gains.filter((gain, i) => gain !== gains[i - 1]);
    return [run.label(robot), distinct.join(" → ") || "–", outcome, timeline(inputs, heard, run.robots[robot].color)];
  }));
  const sentences = [
    waited.length ? `It waited for the action${waited.length > 1 ? "s" : ""} of ${names(waited)}.`
      : "It waited for no neighbor's action.",
    relayed.length ? ` Its neighbors relayed for ${names(relayed)}.` : "",
    timeouts.length ? ` It gave up waiting for ${names(timeouts)}.` : "",
  ];
  return [html("p", { id: "waited" }, ...sentences), table];
}

function optionsTable(run, decision) {
  const ranked = decision.options.map((option, index) => ({ option, chosen: index === decision.chose }))
    .sort((a, b) => b.option[3] - a.option[3] || b.chosen - a.chosen);
  const shown = ranked.filter(({ chosen }, rank) => chosen || rank < OPTIONS_SHOWN);
  const best = ranked[0].option[3] || 1, table = html("table", { id: "options" });
  const lines = fillTable(table, [`Best of ${ranked.length}`, "Worth to the team"], shown.map(({ option, chosen }) => [
    describeOption(run, option) + (chosen ? " ✓" : ""),
    [html("i", { class: "bar", style: `width:${(100 * option[3]) / best}px` }), html("span", {}, number(option[3]))],
  ]));
  lines[shown.findIndex(({ chosen }) => chosen)].className = "chosen";
  return table;
}

function explain(run, frame, robot) {
  const decision = run.decisions(frame)[robot];
  if (!decision) {
    const why = frame ? "The bag holds no decision of this robot in this step." : "The team has not moved yet.";
    return [html("p", { class: "quiet" }, `${why} Move the slider, or click a robot on the map.`)];
  }
  return [
    ...choiceParagraphs(run, decision),
    html("h3", {}, "What it heard"), ...heardParagraphs(run, decision),
    html("h3", {}, "Its options"), optionsTable(run, decision),
    html("p", { class: "quiet" }, "Worth counts what the whole team knew, given the actions that this robot " +
      "waited for. The robot ranks by its own memory, so its order can differ."),
  ];
}
