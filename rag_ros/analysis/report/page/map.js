// The player's picture. It is drawn in meters, in the area's own frame, with y up.

const TRAIL = 360; // steps of path that the team shares; the selected robot's is drawn whole

class MapView {
  constructor(canvas, run) {
    this.canvas = canvas;
    this.run = run;
    this.zoom = 1;
    this.center = [run.area.width / 2, run.area.height / 2];
    this.paint = html("canvas", { width: run.grid.columns, height: run.grid.rows });
    this.coverable = spansOf(run.grid.coverable);
    this.unreachable = spansOf(run.grid.unreachable);
    this.blocked = spansOf(run.grid.blocked);
  }

  /** Return the place under a mouse event. */
  placeOf(event) {
    const box = this.canvas.getBoundingClientRect();
    return [
      this.center[0] + (event.clientX - box.left - box.width / 2) / this.scale,
      this.center[1] - (event.clientY - box.top - box.height / 2) / this.scale,
    ];
  }

  zoomAt([x, y], factor) {
    const zoom = Math.min(40, Math.max(1, this.zoom * factor)), keep = this.zoom / zoom;
    this.center = zoom === 1
      ? [this.run.area.width / 2, this.run.area.height / 2]
      : [x + (this.center[0] - x) * keep, y + (this.center[1] - y) * keep];
    this.zoom = zoom;
  }

  /** Draw a frame; `progress` below 1 shows the robots still on their way to it. */
  draw(frame, progress, selected, layers) {
    const { canvas, run } = this, { width, height } = run.area, dense = devicePixelRatio;
    const [w, h] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [w * dense, h * dense];
    this.scale = Math.min((w - 12) / width, (h - 28) / height) * this.zoom;
    const pen = (this.pen = canvas.getContext("2d")), s = this.scale * dense;
    this.pixel = 1 / this.scale;
    pen.setTransform(s, 0, 0, -s, canvas.width / 2 - s * this.center[0], canvas.height / 2 + s * this.center[1]);
    pen.lineJoin = pen.lineCap = "round";
    const { poses, active, views, links, timeouts, targets } = run.frames[frame];
    const before = run.frames[Math.max(0, frame - 1)].poses;
    const places = poses.map((pose, i) =>
      pose && [0, 1].map((k) => pose[k] + ((before[i] ?? pose)[k] - pose[k]) * (1 - progress)));

    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, width, height);
    if (layers.coverage) this.coverage(frame);
    pen.imageSmoothingEnabled = run.ground.width > width * s;
    pen.drawImage(run.ground, 0, 0, width, height);
    this.overMosaic = layers.mosaic && run.photos;
    if (this.overMosaic) this.mosaic(frame);
    this.stroke("#8793a1", 1, () => pen.rect(0, 0, width, height));
    if (layers.footprints) this.footprints(views, selected);
    if (layers.paths) places.forEach((place, i) => place && this.path(i, frame, place, i === selected, progress === 1));
    if (layers.links) {
      for (const [from, to] of links) {
        this.arrow(places[from], places[to], to === selected ? "#1d2733" : "#44526259", to === selected ? 1.6 : 1);
      }
      for (const [from, to] of timeouts) this.arrow(places[from], places[to], "#cf222e", 1.6);
    }
    for (const [x, y] of targets) this.target(x, y);
    if (selected != null && progress === 1) this.options(run.decisions(frame)[selected], selected);
    if (this.picked) this.pin(this.picked);
    places.forEach((place, i) => place && this.robot(i, place, poses[i][2], i === selected, active.includes(i)));
    if (layers.names) places.forEach((place, i) => place && this.text(run.robots[i].name, place, 9, -8));
    this.ruler(w, h);
  }

  stroke(color, pixels, trace) {
    Object.assign(this.pen, { strokeStyle: color, lineWidth: pixels * this.pixel });
    this.pen.beginPath();
    trace();
    this.pen.stroke();
  }

  disc([x, y], radius, color, rim) {
    this.stroke(rim, 3, () => this.pen.arc(x, y, radius, 0, 2 * Math.PI));
    this.pen.fillStyle = color;
    this.pen.fill();
  }

  coverage(frame) {
    const { run, pen } = this, { rows, columns, cell } = run.grid, seen = run.lastSeen(frame);
    const image = new ImageData(columns, rows), pixels = new Uint32Array(image.data.buffer);
    const step = run.stepOf(frame);
    const shades = Array.from({ length: frame + 1 }, (_, then) => {
      const fresh = Math.max(0, 1 - (step - run.stepOf(then)) / (run.fade ?? Infinity));
      return (Math.round(255 * fresh) << 24) | 0xcfe8c4; // alpha, blue, green, red
    });
    pixels.fill(0xfff0ece9); // what needs no covering
    for (const [row, start, end] of this.coverable) {
      for (let at = row * columns + start; at < row * columns + end; at++) pixels[at] = shades[seen[at]] ?? 0;
    }
    const stripe = Math.ceil(Math.max(rows, columns) / 200);
    for (const [spans, ground, stripes] of [[this.unreachable, 0xffe2a4c4, 0xffaa5480], [this.blocked, 0xff8cbef0, 0xff286ec8]]) {
      for (const [row, start, end] of spans) {
        for (let at = start; at < end; at++) pixels[row * columns + at] = Math.floor((row + at) / stripe) % 4 ? ground : stripes;
      }
    }
    this.paint.getContext("2d").putImageData(image, 0, 0);
    pen.save();
    pen.beginPath();
    pen.rect(0, 0, run.area.width, run.area.height);
    pen.clip();
    pen.imageSmoothingEnabled = false;
    pen.drawImage(this.paint, 0, 0, columns * cell, rows * cell);
    pen.restore();
  }

  mosaic(frame) {
    const { pen, run } = this;
    pen.save();
    pen.scale(1, -1); // its first row is the top one
    pen.imageSmoothingEnabled = true;
    pen.imageSmoothingQuality = "high";
    pen.drawImage(run.photos.upTo(run.stepOf(frame)), 0, -run.area.height, run.area.width, run.area.height);
    pen.restore();
  }

  /** Mark the place whose photos are shown, and outline the best of them. */
  pin({ place, best }) {
    const { pen, pixel } = this;
    for (const [color, pixels] of [["#1d2733", 4], ["#ffe14d", 2]]) {
      this.stroke(color, pixels, () => pen.arc(...place, 7 * pixel, 0, 2 * Math.PI));
      pen.lineWidth = (pixels - 1) * pixel;
      if (best) pen.stroke(best.path);
    }
  }

  footprints(views, selected) {
    const { pen, run } = this, { cell } = run.grid;
    const each = (draw) => views.forEach(([robot, mask, row, column]) => {
      pen.save();
      pen.transform(cell, 0, 0, cell, column * cell, row * cell);
      draw(run.shape(mask), run.robots[robot].color, robot === selected);
      pen.restore();
    });
    pen.fillStyle = "#fff"; // a tint over green would turn muddy
    if (!this.overMosaic) each(({ area }) => pen.fill(area));
    each(({ area, rim }, color, chosen) => {
      Object.assign(pen, { fillStyle: color + (chosen ? "55" : "38"), strokeStyle: `${color}90` });
      pen.lineWidth = (this.pixel * (chosen ? 1.6 : 0.8)) / cell;
      pen.fill(area);
      pen.stroke(rim);
    });
  }

  path(robot, frame, place, selected, arrived) {
    const { pen, run } = this, steps = Math.max(4, Math.ceil(TRAIL / run.robots.length));
    const trace = () => {
      for (let k = selected ? 0 : Math.max(0, frame - steps); k < frame; k++) {
        const pose = run.frames[k].poses[robot];
        if (pose) pen.lineTo(pose[0], pose[1]);
        if (k + 1 < frame || arrived) for (const point of run.frames[k + 1].trails[robot] ?? []) pen.lineTo(...point);
      }
      pen.lineTo(...place);
    };
    const pixels = selected ? 2.4 : 1.3;
    if (this.overMosaic) this.stroke("#ffffffb0", pixels + 1.6, trace); // or it is lost among the colors
    this.stroke(run.robots[robot].color + (selected || this.overMosaic ? "" : "a0"), pixels, trace);
  }

  arrow(from, to, color, pixels) {
    if (!from || !to) return;
    const { pen, pixel } = this, length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    const tip = length - 10 * pixel, side = 2 * pixel; // to the side, so both directions show
    if (tip < 12 * pixel) return;
    pen.save();
    pen.translate(...from);
    pen.rotate(Math.atan2(to[1] - from[1], to[0] - from[0]));
    this.stroke(color, pixels, () => { pen.moveTo(8 * pixel, side); pen.lineTo(tip - 8 * pixel, side); });
    pen.beginPath();
    for (const [back, out] of [[0, 0], [8, 3.2], [8, -3.2]]) pen.lineTo(tip - back * pixel, side + out * pixel);
    pen.fillStyle = color;
    pen.fill();
    pen.restore();
  }

  target(x, y) {
    const { pen } = this, arm = 4 * this.pixel;
    this.stroke("#cf222e", 2, () => {
      for (const up of [arm, -arm]) { pen.moveTo(x - arm, y - up); pen.lineTo(x + arm, y + up); }
    });
  }

  options(decision, robot) {
    if (!decision) return;
    const { pen } = this, [x, y] = decision.from, color = this.run.robots[robot].color;
    for (const [dx, dy] of decision.options) this.disc([x + dx, y + dy], 1.5 * this.pixel, "#1d2733", "#ffffffb0");
    pen.setLineDash([2 * this.pixel, 5 * this.pixel]);
    this.stroke(color, 2, () => decision.ahead.forEach((point) => pen.lineTo(...point)));
    pen.setLineDash([]);
  }

  robot(index, place, yaw, selected, active) {
    const { pen } = this, robot = this.run.robots[index];
    const radius = Math.max(robot.radius, (this.canvas.clientHeight < 300 ? 3 : 6) * this.pixel);
    if (selected) this.disc(place, radius + 2.5 * this.pixel, "#fff", "#1d2733");
    this.disc(place, radius, active ? robot.color : "#9aa5b1", "#fff");
    this.stroke("#fff", 1.5, () => {
      pen.moveTo(...place);
      pen.lineTo(place[0] + radius * Math.cos(yaw), place[1] + radius * Math.sin(yaw));
    });
  }

  text(words, place, right, down) {
    const { pen } = this;
    pen.save();
    pen.translate(...place);
    pen.scale(this.pixel, -this.pixel);
    Object.assign(pen, { font: "11px sans-serif", lineWidth: 3, strokeStyle: "#ffffffd0", fillStyle: "#1d2733" });
    pen.strokeText(words, right, down);
    pen.fillText(words, right, down);
    pen.restore();
  }

  ruler(w, h) {
    const { pen, pixel } = this, meters = roundUp(50 * pixel);
    const x = Math.max(0, this.center[0] - (w / 2 - 6) * pixel);
    const y = Math.max(-8 * pixel, this.center[1] - (h / 2 - 6) * pixel);
    this.stroke("#1d2733", 2, () => { pen.moveTo(x, y); pen.lineTo(x + meters, y); });
    this.text(number(meters, "m"), [x + meters, y], 6, 4);
  }
}
