"""The report, used in headless Chromium with no network."""

import base64
import io
import json
import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from bag_tools import analyzed, record, write_ours
from photo_runs import GROUND, photo_run
from PIL import Image

from rag_ros.analysis.certificates import waited_for
from rag_ros.analysis.findings import analyze_run
from rag_ros.analysis.merge import load_runs
from rag_ros.analysis.report.files import write_outputs
from rag_ros.inputs import load_scenario
from rag_ros.maps.cells import Cells
from rag_ros.messages import cdr
from rag_ros.messages.records import Decision

webdriver = pytest.importorskip("selenium.webdriver")
WebDriverWait = pytest.importorskip("selenium.webdriver.support.ui").WebDriverWait

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1400,1000"
)


class Page:
    def __init__(self, driver):
        self.driver, self.script = driver, driver.execute_script

    def open(self, path, fragment=""):
        self.driver.get("about:blank")
        self.driver.get(path.as_uri() + fragment)
        self.wait("return 'report' in window")

    def wait(self, script):
        WebDriverWait(self.driver, 60, 0.05).until(lambda _: self.script(script))

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def slide(self, frame):
        self.script(f"slider.value = {frame}; slider.dispatchEvent(new Event('input'))")

    def picture(self):
        return self.script("return map.toDataURL()")

    def offset(self, u, v):
        """Return the pixels from the map's center to a place."""
        (x, y), scale = self.script("return [report.map.center, report.map.scale]")
        return round((u - x) * scale), round((y - v) * scale)

    def click(self, u, v):
        self.script("map.scrollIntoView({block: 'center'})")
        mouse = webdriver.ActionChains(self.driver, duration=0)
        mouse.move_to_element_with_offset(self.find("#map"), *self.offset(u, v)).click().perform()

    def colors(self, places):
        image = decoded(self.picture())
        offsets = (self.offset(*place) for place in places)
        return [image.getpixel((image.width // 2 + x, image.height // 2 + y)) for x, y in offsets]

    def photos(self):
        """Return each listed photo's file, caption, and the color at its mark."""
        cards = self.script("""
            return [...document.querySelectorAll("#photos figure")].map((card) => {
              const {alt, src} = card.querySelector("img");
              const {left, top} = card.querySelector(".spot").style;
              return [alt, card.innerText, src, parseFloat(left) / 100, parseFloat(top) / 100];
            });""")
        found = []
        for file, caption, source, x, y in cards:
            image = decoded(source)
            found.append(
                (file, caption, image.getpixel((int(x * image.width), int(y * image.height))))
            )
        return found


def decoded(address):
    return Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGB")


@pytest.fixture(scope="module")
def driver():
    browser, service = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and service):
        pytest.skip("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options=options, service=webdriver.ChromeService(service)) as chromium:
        chromium.set_network_conditions(offline=True, latency=0, throughput=0)
        yield chromium


@pytest.fixture
def page(driver):
    yield Page(driver)
    # No script failed, and no request was refused.
    assert [entry for entry in driver.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_the_player_plays_and_every_layer_draws(page, office, tmp_path):
    analyzed(tmp_path, office.bag)
    page.open(tmp_path / "report.html")
    pictures = {page.picture()}
    for layer in ("coverage", "footprints", "paths", "links", "names"):
        page.find(f"[name={layer}]").click()
        pictures.add(page.picture())
    assert len(pictures) == 6
    page.slide(0)
    page.find("#play").click()
    page.wait("return play.textContent === 'Play' && slider.value === '8'")
    assert page.find("#position").text == "Step 8 of 8, 8 s"
    assert page.script("return document.querySelectorAll('.chart svg').length") == 7


def test_the_cells_painted_as_seen_are_the_true_coverage(page, office, tmp_path):
    analyzed(tmp_path, office.bag)
    page.open(tmp_path / "report.html")
    for step in (6, 2):  # forward, then back
        page.slide(step)
        seen, unseen = page.script("""
            const {paint} = report.map, counts = [0, 0];
            const {data} = paint.getContext("2d").getImageData(0, 0, paint.width, paint.height);
            for (let i = 0; i < data.length; i += 4) {
              if (!data[i + 3]) counts[1]++; else if (data[i] === 196) counts[0]++;
            }
            return counts;""")
        # The figure may be a little less, as it discounts cells that were seen only in part.
        assert 0 <= seen / (seen + unseen) - office.live["coverage"][step - 1] + 1e-9 < 0.015


def test_the_inspector_tells_what_a_robot_heard_and_chose(page, lossy, tmp_path):
    analyzed(tmp_path, lossy.bag)
    (run,) = load_runs([lossy.bag])
    decisions = [each for step in run.steps for each in run.decisions(step)]
    patient = next(each for each in decisions if waited_for(each) and not each.timeouts)
    page.open(tmp_path / "report.html", f"#step={patient.step}&robot=robot_{patient.robot}")
    assert all(f"robot_{j}" in page.find("#waited").text for j in waited_for(patient))
    assert f"{patient.gain:.3g}" in page.find("#choice").text
    goal, shown = patient.action.goal, re.search(r"to \((.+?)\)", page.find("#explanation").text)
    assert [*map(float, shown[1].split(","))] == pytest.approx([goal.x, goal.y], abs=0.01)

    late = next(each for each in decisions if each.timeouts and each.robot != patient.robot)
    page.slide(late.step)
    right, down = page.script(f"""
        const {{center, scale}} = report.map;
        const pose = report.run.frames[{late.step}].poses[{late.robot}];
        return [(pose[0] - center[0]) * scale, (center[1] - pose[1]) * scale];""")
    mouse = webdriver.ActionChains(page.driver)
    mouse.move_to_element_with_offset(page.find("#map"), right, down).click().perform()
    assert f"gave up waiting for robot_{late.timeouts[0]}" in page.find("#waited").text

    gains = [(each, h.gain) for each in decisions for h in each.heard if 0.1 < h.gain < 99]
    page.open(tmp_path / "report.html", f"#step={gains[0][0].step}&robot=robot_{gains[0][0].robot}")
    assert f"{gains[0][1]:.3g}" in page.find("#heard").text
    page.script("""
        for (let frame = 0; frame <= report.run.last; frame++) {
          report.show(frame);
          report.run.robots.forEach((_, robot) => {
            report.select(robot);
            if (/NaN|undefined/.test(document.body.innerText)) throw `${frame}, ${robot}`;
          });
        }""")


def test_the_inspector_names_what_an_option_takes_over(page, office_messages, tmp_path):
    def taking(message):
        if message.topic != "/robot_0/rag/decision":
            return message
        decision = cdr.decode(Decision, message.data)
        cells = Cells(0, 2**192 - 1).encode()
        work = replace(decision.action.work, cells=cells, relieved=cells)
        action = replace(decision.action, work=work)
        decision = replace(decision, action=action, options=(decision.action, action))
        return message._replace(data=cdr.encode(decision))

    analyzed(tmp_path, write_ours(tmp_path / "bag", map(taking, office_messages)))
    page.open(tmp_path / "report.html", "#step=1&robot=robot_0")
    assert "Chose: take 12 m², " in page.find("#choice").text
    assert page.find("#options").text.count("take") == 1


def test_runs_with_steps_of_unlike_length_are_compared_at_equal_times(page, office, tmp_path):
    slow = record(tmp_path, load_scenario("default", robots=4, steps=8, motion="stepwise"))
    findings = list(map(analyze_run, load_runs([office.bag, slow.bag])))
    page.open(write_outputs(findings, tmp_path))
    assert "stepwise" in page.find("#comparison-table").text
    page.slide(8)
    shown = page.script("return report.comparison.chart.values.map((each) => each.textContent)")
    steps_done = int(office.live["seconds"][-1] / slow.live["step_period"])
    assert 0 < steps_done < 8
    expected = office.live["coverage"][-1], slow.live["coverage"][steps_done - 1]
    assert [float(text.rstrip("%")) / 100 for text in shown] == pytest.approx(expected, abs=0.006)


def test_runs_are_compared_and_their_names_stay_text(page, office, lossy, tmp_path):
    name = '</script><img src=x onerror="window.ran=1"> $style é'
    first, second = map(analyze_run, load_runs([office.bag, lossy.bag]))
    page.open(write_outputs([first, replace(second, name=name)], tmp_path))
    assert name in page.find("#comparison-table").text
    assert "loss 30%" in page.find("#comparison-table").text
    page.find("#tabs :nth-child(2)").click()
    assert page.find("#title").text == name
    assert page.script("return [window.ran, slider.max]") == [None, "10"]


QUARTERS = [(7, 15), (23, 15), (7, 5), (23, 5)]  # in the order of GROUND's colors


@pytest.fixture(scope="module")
def drones(tmp_path_factory):
    return photo_run(tmp_path_factory.mktemp("drones"))


def test_the_mosaic_grows_with_the_slider_and_can_be_switched_off(page, drones):
    page.open(drones.report)
    for layer in ("coverage", "footprints", "paths", "links", "names"):
        page.find(f"[name={layer}]").click()
    places = [(u + 0.5, v + 0.5) for u in range(1, 30, 4) for v in range(1, 20, 4)]
    for step in (drones.steps, 0, 4):
        page.slide(step)
        right = 0
        for place, color in zip(places, page.colors(places), strict=True):
            taken = [photo for photo in drones.photos_of(*place) if photo["step"] <= step]
            expected = GROUND[int(place[1] < 10)][int(place[0] > 15)] if taken else (255, 255, 255)
            right += np.abs(np.subtract(color, expected)).max() < 25
        assert right >= len(places) - 3  # robots hide some, and a photo's edge may cross one
    assert 5 < page.colors(places).count((255, 255, 255)) < len(places) - 5
    page.find("[name=mosaic]").click()
    assert page.colors(places).count((255, 255, 255)) >= len(places) - 3


def test_the_cells_painted_as_seen_are_those_that_photos_vouch_for(page, drones):
    page.open(drones.report)
    coverage = json.loads((drones.folder / "summary.json").read_text())["coverage"]
    for step in (3, 6):
        page.slide(step)
        seen = page.script("return [...report.run.lastSeen(report.frame)].map((at) => at >= 0)")
        # A cell that a photo's edge cuts through is not painted.
        assert 0.1 < coverage[step - 1] - 0.02 < np.mean(seen) <= coverage[step - 1]


def test_a_click_lists_the_photos_of_a_place_so_far_and_a_robot_can_still_be_clicked(page, drones):
    page.open(drones.report, f"#step={drones.steps}")
    poses = page.script("return report.run.frames.at(-1).poses")
    free = [at for at in QUARTERS if all(np.hypot(*np.subtract(at, p[:2])) > 2 for p in poses)]
    page.click(*free[0])
    expected = drones.photos_of(*page.script("return report.place"))
    listed, color = page.photos(), np.reshape(GROUND, (4, 3))[QUARTERS.index(free[0])]
    assert len(expected) > 1 and [each[0] for each in listed] == [p["file"] for p in expected][:12]
    for (_, caption, marked), photo in zip(listed, expected, strict=False):
        assert f"{photo['robot']}, step {photo['step']}, {photo['step']} s" in caption
        assert marked == pytest.approx(color, abs=25)
    first = min(photo["step"] for photo in expected)
    page.slide(first - 1)
    assert not page.photos() and f"The first is from step {first}." in page.find("#photos").text
    page.slide(drones.steps)
    page.click(*poses[1][:2])
    assert page.script("return [robot.value, place.hidden]") == ["1", True]


def test_cameras_that_look_ahead_are_served_and_file_names_stay_text(page, tmp_path):
    rovers = photo_run(tmp_path, flying=False, steps=6)
    photo = rovers.photos[0]
    name = '<img src=x onerror="window.ran=1">.jpg'
    album = rovers.folder / "photos" / photo["robot"]
    (album / photo["file"]).rename(album / name)
    index = album / "photos.jsonl"
    index.write_text(index.read_text().replace(photo["file"], name.replace('"', '\\"')))
    analyzed(tmp_path / "out", rovers.folder)
    page.open(tmp_path / "out/report.html", f"#step={photo['step']}")
    page.click(5.2, 5.6)  # before the rover, which starts at (3, 5) and faces east
    listed = {file: (caption, color) for file, caption, color in page.photos()}
    assert name in listed[name][0] and page.script("return window.ran") is None
    assert listed[name][1] == pytest.approx(GROUND[1][0], abs=30)
    page.click(0.5, 18)
    assert "No photo of (0.5, 18.0)" in page.find("#photos").text


def test_a_dead_camera_sees_nothing_and_only_runs_with_photos_offer_them(page, office, tmp_path):
    dead = "failures: [{kind: camera, robots: [robot_1], at: 1}]"
    run = photo_run(tmp_path, steps=6, more=dead)
    analyzed(tmp_path / "out", run.folder, office.bag)
    page.open(tmp_path / "out/report.html", "#step=5&robot=robot_1")
    frames = page.script("return report.run.frames")
    assert {view[0] for frame in frames for view in frame["swept"]} == {0}
    assert [view[0] for view in frames[-1]["views"]] == [0]
    assert not frames[0]["swept"] and all(1 in frame["active"] for frame in frames)
    assert "could keep no photos" in page.find("#explanation").text
    assert not re.search("NaN|undefined", page.find("body").text)
    page.click(28, 1)
    assert page.find("#place").is_displayed() and page.find("[name=mosaic]").is_displayed()
    page.script("tabs.children[1].click()")
    assert not (page.find("#place").is_displayed() or page.find("[name=mosaic]").is_displayed())
