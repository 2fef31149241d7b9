// The player's state, and the controls that change it.

class Report {
  constructor(runs) {
    Object.assign(this, { runs, robot: 0, frame: 0, step: 0, playing: false });
    byId("tabs").append(...(runs.length > 1 ? runs : []).map((run) =>
      Object.assign(html("button", {}, run.name), { onclick: () => this.open(run) })));
    this.listen();
    // The address names a run, a step and a robot, so that a finding can be passed on.
    const wanted = new URLSearchParams(location.hash.slice(1));
    const run = runs[wanted.get("run") - 1] ?? runs[0];
    this.robot = Math.max(0, run.robots.findIndex(({ name }) => name === wanted.get("robot")));
    this.step = Number(wanted.get("step") ?? run.stepOf(Math.ceil(run.last / 2))) || 0;
    this.open(run);
  }

  open(run) {
    this.run = run;
    this.robot = Math.min(this.robot, run.robots.length - 1);
    this.map = new MapView(byId("map"), run);
    document.title = `${run.name} – rag_ros report`;
    byId("title").textContent = run.name;
    byId("facts").textContent = run.facts.join(" · ");
    byId("objective").textContent = run.summary.certificate.objective;
    byId("notes").replaceChildren(...run.summary.notes.map((note) => html("p", { class: "note" }, note)));
    byId("robot").replaceChildren(...run.robots.map(({ name }, i) => html("option", { value: i }, name)));
    byId("slider").max = run.last;
    this.place = null;
    for (const part of document.querySelectorAll(".with-photos")) part.hidden = !run.photos;
    document.querySelector("[name=names]").checked = run.robots.length <= 20;
    [...byId("tabs").children].forEach((tab, i) => tab.setAttribute("aria-pressed", this.runs[i] === run));
    showTiles(run);
    showRobots(run, (robot) => { this.select(robot); byId("player").scrollIntoView({ behavior: "smooth" }); });
    this.layOut();
  }

  layOut() {
    const onPick = (step) => { this.pause(); this.show(this.run.frameOf(step), step); };
    this.charts = showCharts(this.run, onPick);
    // Runs are compared at equal times, because their steps may differ in length.
    const onPickTime = (seconds) => onPick(Math.round(seconds / this.run.summary.step_period));
    this.comparison = this.runs.length > 1 ? showComparison(this.runs, onPickTime) : null;
    this.show(this.run.frameOf(this.step), this.step);
  }

  /** Go to a frame; `step` may lie past its run's end when a longer run is compared. */
  show(frame, step) {
    const { run } = this;
    this.frame = frame = Math.max(0, Math.min(run.last, frame));
    this.step = Math.max(0, step ?? run.stepOf(frame));
    byId("slider").value = frame;
    byId("robot").value = this.robot;
    byId("position").textContent = `Step ${run.stepOf(frame)} of ${run.stepOf(run.last)}, ${number(run.secondsOf(frame), "s")}`;
    byId("inspected").textContent = `in step ${run.stepOf(frame)}`;
    byId("explanation").replaceChildren(...explain(run, frame, this.robot));
    this.showPlace();
    showCertificate(run, frame);
    for (const chart of this.charts) chart.show(run.stepOf(frame));
    const seconds = this.step * run.summary.step_period;
    this.comparison?.chart.show(seconds + 0.002);
    for (const map of this.comparison?.maps ?? []) {
      map.draw(map.run.frameAt(seconds), 1, null, { coverage: true, mosaic: this.layers().mosaic, paths: true });
    }
    this.draw();
    clearTimeout(this.settled);
    this.settled = setTimeout(() => this.remember(), 300);
  }

  remember() {
    const { run } = this, state = { run: this.runs.indexOf(run) + 1, step: this.step, robot: run.robots[this.robot].name };
    history.replaceState(null, "", `#${new URLSearchParams(state)}`);
  }

  layers() {
    return Object.fromEntries([...byId("layers").querySelectorAll("input")].map((box) => [box.name, box.checked]));
  }

  draw(progress = 1) {
    this.map.draw(this.frame, progress, this.robot, this.layers());
  }

  /** Show the photos of a place, or with none, stop showing them. */
  pick(place) {
    this.place = place;
    this.found = place && this.run.photos.of(place);
    this.show(this.frame);
    byId("inspector").scrollTop = 0;
  }

  showPlace() {
    const { run, place, found } = this, step = run.stepOf(this.frame);
    byId("place").hidden = !place;
    byId("photos").replaceChildren(...(place ? showPhotos(run, step, place, found) : []));
    this.map.picked = place && { place, best: found.find(({ photo }) => photo.step <= step)?.photo };
  }

  select(robot) {
    this.robot = robot;
    this.show(this.frame);
  }

  play() {
    let position = this.frame === this.run.last ? 0 : this.frame, before;
    const advance = (now) => {
      position += ((now - (before ?? now)) / 1000) * byId("speed").value;
      before = now;
      if (position >= this.run.last) { this.pause(); this.show(this.run.last); return; }
      if (Math.ceil(position) !== this.frame) this.show(Math.ceil(position));
      this.draw(1 - (this.frame - position));
      this.playing = requestAnimationFrame(advance);
    };
    byId("play").textContent = "Pause";
    this.playing = requestAnimationFrame(advance);
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = false;
    byId("play").textContent = "Play";
  }

  toggle() {
    if (this.playing) { this.pause(); this.draw(); } else this.play();
  }

  listen() {
    const canvas = byId("map");
    byId("play").onclick = () => this.toggle();
    byId("slider").oninput = ({ target }) => { this.pause(); this.show(Number(target.value)); };
    byId("robot").onchange = ({ target }) => this.select(Number(target.value));
    byId("layers").onchange = () => this.show(this.frame, this.step);
    byId("close").onclick = () => this.pick(null);
    window.onresize = () => this.layOut();
    document.onkeydown = (event) => {
      const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (event.target.matches("#slider, select")) return;
      if (move) { this.pause(); this.show(this.frame + move); }
      if (event.key === " " && event.target === document.body) { event.preventDefault(); this.toggle(); }
    };
    canvas.onpointerdown = (event) => {
      const [x, y] = (this.grip = this.map.placeOf(event));
      const distances = this.run.frames[this.frame].poses.map((p) => (p ? Math.hypot(p[0] - x, p[1] - y) : Infinity));
      const least = Math.min(...distances);
      const robot = distances.indexOf(least), pixels = least * this.map.scale;
      // Where places can be clicked too, a robot takes only the clicks on itself.
      const near = this.run.photos ? Math.max(12, this.run.robots[robot].radius * this.map.scale) : 30;
      this.press = { x: event.clientX, y: event.clientY, onRobot: pixels < near };
      if (pixels >= near) return;
      this.place = null;
      this.select(robot);
    };
    canvas.onclick = (event) => {
      const { press, run } = this, [u, v] = this.map.placeOf(event);
      if (!run.photos || press?.onRobot) return;
      if (press && Math.hypot(event.clientX - press.x, event.clientY - press.y) > 4) return; // a drag
      this.pick(u >= 0 && v >= 0 && u <= run.area.width && v <= run.area.height ? [u, v] : null);
    };
    canvas.onpointermove = (event) => {
      if (!event.buttons || !this.grip || this.map.zoom === 1) return;
      this.map.placeOf(event).forEach((value, k) => { this.map.center[k] += this.grip[k] - value; });
      this.draw();
    };
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.map.zoomAt(this.map.placeOf(event), event.deltaY < 0 ? 1.2 : 1 / 1.2);
      this.draw();
    };
  }
}

Promise.all([...document.querySelectorAll("script.run")].map(Run.load)).then((runs) => {
  document.querySelector("main").hidden = false;
  window.report = new Report(runs);
}).catch((error) => {
  byId("title").textContent = "This report cannot be shown";
  byId("facts").textContent = `It needs a browser from 2023 or later, and the whole file. (${error})`;
  throw error;
});
