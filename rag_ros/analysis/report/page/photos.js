// A run's mosaic and its photos. mosaic/preview/gallery.py describes their fields.

const PHOTOS_SHOWN = 12;
const FIRST_REAL_STAMP = 1e9; // earlier ones count from a boot, or are a simulator's

class Photos {
  static async load(data) {
    const picture = Object.assign(new Image(), { src: data.layer.picture });
    const [steps] = await Promise.all([unpack(data.layer.steps, "deflate").arrayBuffer(), picture.decode()]);
    return new Photos(data, picture, new Uint32Array(steps));
  }

  constructor({ list, count, costs }, picture, steps) {
    Object.assign(this, { list, count, costs, picture, steps });
    this.canvas = html("canvas", { width: picture.width, height: picture.height });
    this.mask = new ImageData(picture.width, picture.height);
    this.pen = this.canvas.getContext("2d");
    for (const photo of list) {
      photo.path = new Path2D(photo.outline.map((ring) => `M${ring.join(" ")}Z`).join(""));
    }
  }

  /** Return the mosaic, clear wherever no photo had been taken by a step. */
  upTo(step) {
    if (step !== this.drawn) {
      const { pen, steps } = this, pixels = new Uint32Array(this.mask.data.buffer);
      for (let at = 0; at < steps.length; at++) pixels[at] = steps[at] <= step ? 0xffffffff : 0;
      pen.putImageData(this.mask, 0, 0);
      pen.globalCompositeOperation = "source-in";
      pen.drawImage(this.picture, 0, 0);
      this.drawn = step;
    }
    return this.canvas;
  }

  /** Return {photo, cost, spot} for the photos of a place, best first, as the mosaic ranks them. */
  of([u, v]) {
    return this.list.filter(({ path }) => this.pen.isPointInPath(path, u, v, "evenodd")).map((photo) => {
      const { camera, ahead, lens } = photo;
      const [x, y, z] = [0, 3, 6].map((k) => camera[k] * u + camera[k + 1] * v + camera[k + 2]);
      const cost = ahead
        ? this.costs.ahead + Math.hypot(u - ahead[0], v - ahead[1]) / ahead[2] + this.costs.sideways * Math.abs(x / z)
        : (x * x + y * y) / (z * z);
      return { photo, cost, spot: spotOf(lens, x, y, z) };
    }).sort((a, b) => a.cost - b.cost);
  }
}

/** Return where a ray lands in a photo, as shares of its width and height. */
function spotOf({ center, focal, step, radii }, x, y, z) {
  const aside = Math.hypot(x, y) || 1e-9, at = Math.atan2(aside, z) / step;
  const k = Math.min(Math.floor(at), radii.length - 2);
  const radius = radii[k] + (radii[k + 1] - radii[k]) * (at - k);
  return [x, y].map((part, axis) => center[axis] + (focal[axis] * radius * part) / aside);
}

function photoCard(run, { photo, spot }) {
  const seconds = number(run.secondsOf(run.frameOf(photo.step)), "s");
  const clock = photo.stamp >= FIRST_REAL_STAMP
    ? `, ${new Date(photo.stamp * 1000).toISOString().slice(11, 19)} UTC` : "";
  return html("figure", {},
    html("div", {}, html("img", { src: photo.picture, alt: photo.file }),
      html("i", { class: "spot", style: `left:${100 * spot[0]}%;top:${100 * spot[1]}%` })),
    html("figcaption", {}, ...run.label(photo.robot), `, step ${photo.step}, ${seconds}${clock}`,
      html("small", {}, photo.file)));
}

/** Return the panel's content for the photos of a place up to a step. */
function showPhotos(run, step, place, found) {
  const { list, count } = run.photos, taken = found.filter(({ photo }) => photo.step <= step);
  const where = `(${run.toMap(...place).map((value) => value.toFixed(1)).join(", ")})`;
  const first = Math.min(...found.map(({ photo }) => photo.step));
  const sentences = [
    taken.length ? `${counted(taken.length, "photo")} of ${where} up to step ${step}.`
      : `No photo of ${where} up to step ${step}.`,
    taken.length > 1 && (taken.length > PHOTOS_SHOWN ? `These are the best ${PHOTOS_SHOWN}.` : "The best is first."),
    !taken.length && found.length && `The first is from step ${first}.`,
    list.length < count && `This report holds ${number(list.length)} of the run's ${number(count)} photos.`,
  ];
  return [
    html("p", { class: "quiet" }, sentences.filter(Boolean).join(" ")),
    html("div", { class: "cards" }, ...taken.slice(0, PHOTOS_SHOWN).map((each) => photoCard(run, each))),
  ];
}
