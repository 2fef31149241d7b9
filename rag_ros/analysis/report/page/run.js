// One run's data, unpacked from the page. analysis/frames.py describes its fields.

function fromBase64(text) {
  const binary = atob(text), bytes = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

const unpack = (text, format) =>
  new Response(new Blob([fromBase64(text)]).stream().pipeThrough(new DecompressionStream(format)));

/** Turn a packed mask into [row, first column, end column] spans. */
function spansOf([rows, columns, packed]) {
  const bytes = fromBase64(packed), spans = [];
  for (let row = 0, bit = 0; row < rows; row++) {
    let start = -1;
    for (let column = 0; column <= columns; column++) {
      const set = column < columns && bytes[bit >> 3] & (128 >> (bit++ & 7));
      if (set && start < 0) start = column;
      if (!set && start >= 0) { spans.push([row, start, column]); start = -1; }
    }
  }
  return spans;
}

/** Turn spans into two paths, in cells: their area, and its rim. */
function shapeOf(spans) {
  const area = new Path2D(), rim = new Path2D(), edges = new Set();
  for (const [row, start, end] of spans) {
    area.rect(start, row, end - start, 1);
    for (const column of [start, end]) { rim.moveTo(column, row); rim.lineTo(column, row + 1); }
    for (let column = start; column < end; column++) {
      // An edge that two cells share is no part of the rim.
      for (const y of [row, row + 1]) edges.delete(y * 65536 + column) || edges.add(y * 65536 + column);
    }
  }
  for (const edge of edges) { rim.moveTo(edge & 65535, edge >> 16); rim.lineTo((edge & 65535) + 1, edge >> 16); }
  return { area, rim };
}

class Run {
  static async load(element) {
    const text = await unpack(element.textContent, "gzip").text();
    const run = new Run(text.split("\n"));
    await run.ground.decode();
    run.photos &&= await Photos.load(run.photos);
    return run;
  }

  constructor([head, ...details]) {
    Object.assign(this, JSON.parse(head));
    this.details = details;
    this.ground = Object.assign(new Image(), { src: this.area.picture });
    this.last = this.frames.length - 1;
    this.spanCache = [];
    this.shapeCache = [];
    this.seen = new Int32Array(this.grid.rows * this.grid.columns);
    this.seenUpTo = Infinity;
  }

  /** Frame 0 is the start; frame k is the end of the step in row k - 1. */
  row(frame) { return this.rows[frame - 1]; }

  stepOf(frame) { return frame ? this.row(frame).step : 0; }

  secondsOf(frame) { return frame ? this.row(frame).seconds : 0; }

  frameOf(step) { return this.rows.findLastIndex((row) => row.step <= step) + 1; }

  frameAt(seconds) { return this.rows.findLastIndex((row) => row.seconds <= seconds + 0.002) + 1; }

  decisions(frame) {
    if (this.parsed?.frame !== frame) {
      this.parsed = { frame, value: frame ? JSON.parse(this.details[frame - 1]) : {} };
    }
    return this.parsed.value;
  }

  spans(mask) { return (this.spanCache[mask] ??= spansOf(this.masks[mask])); }

  shape(mask) { return (this.shapeCache[mask] ??= shapeOf(this.spans(mask))); }

  /** Return, for each cell, the last frame up to this one in which it was seen, or -1. */
  lastSeen(frame) {
    if (frame < this.seenUpTo) { this.seen.fill(-1); this.seenUpTo = -1; }
    while (this.seenUpTo < frame) {
      const { swept } = this.frames[++this.seenUpTo];
      for (const [, mask, row, column] of swept) {
        for (const [r, start, end] of this.spans(mask)) {
          const at = (row + r) * this.grid.columns + column;
          this.seen.fill(this.seenUpTo, at + start, at + end);
        }
      }
    }
    return this.seen;
  }

  /** Turn a place in the area's own frame into the map frame. */
  toMap(u, v) {
    const [x, y, yaw] = this.area.origin, cos = Math.cos(yaw), sin = Math.sin(yaw);
    return [x + cos * u - sin * v, y + sin * u + cos * v];
  }

  label(robot) { return [swatch(this.robots[robot].color), this.robots[robot].name]; }
}
