"""Simulated runs over a ground of four colors."""

import json
import math

import numpy as np
from bag_tools import rag
from PIL import Image
from scipy.spatial.transform import Rotation

GROUND = [[(200, 40, 40), (40, 160, 40)], [(40, 40, 200), (200, 160, 20)]]  # the top row first
DRONES = """
robots: [{start: [5, 5]}, {start: [25, 15]}]
defaults: {flying: true, altitude: 8, move: 3, speed: 3, comm_range: 40,
  camera: {shape: rectangle, horizontal_fov: 70 deg, vertical_fov: 50 deg}}
"""
ROVERS = """
robots: [{start: [3, 5, 0]}]
defaults: {drive: differential, radius: 0.4, camera: {shape: sector, radius: 4, fov: 90 deg}}
"""


class PhotoRun:
    def __init__(self, folder):
        self.folder, self.report = folder, folder / "analysis/report.html"
        self.steps = json.loads((folder / "summary.json").read_text())["steps"]
        indexes = sorted(folder.glob("photos/*/photos.jsonl"))
        self.photos = [
            json.loads(line) for each in indexes for line in each.read_text().splitlines()
        ]

    def photos_of(self, x, y):
        """Return the drones' photos of a place, the most central first."""
        found = []
        for photo in self.photos:
            camera, lens = photo["camera"], photo["lens"]
            ray = np.subtract((x, y, 0), camera["position"])
            right, down, ahead = Rotation.from_quat(camera["orientation"]).inv().apply(ray)
            pixels = lens["fx"] * right / ahead, lens["fy"] * down / ahead
            if abs(pixels[0]) < lens["width"] / 2 and abs(pixels[1]) < lens["height"] / 2:
                found.append((math.hypot(right, down), photo))
        return [photo for _, photo in sorted(found, key=lambda each: each[0])]


def photo_run(folder, *, flying=True, steps=None, more=""):
    Image.fromarray(np.array(GROUND, np.uint8).repeat(100, 0).repeat(150, 1)).save(folder / "g.png")
    team = DRONES if flying else ROVERS
    (folder / "s.yaml").write_text(f"map: 30x20\nsimulator: {{ground: g.png}}{team}{more}\n")
    flags = ["--steps", steps] if steps else []
    assert rag("simulate", folder / "s.yaml", "--record", "--out", folder / "run", *flags) == 0
    return PhotoRun(folder / "run")
