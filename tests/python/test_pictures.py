"""Pictures, read back by GDAL, and a report in a real browser."""

import base64
import json
import os
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio
from meshfree import Model

# Where the first panel's map starts, in pixels.
TOP, LEFT = 45, 105


@pytest.fixture
def draw(tmp_path):
    def pixels(model, **options):
        model.write(tmp_path / "map.png", **{"grid": 200} | options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(tmp_path / "map.png") as picture:
                return picture.read().transpose(1, 2, 0).astype(int)

    return pixels


def at(pixels, x, y):
    """The colour at these shares of the map's width and height."""
    height, width = pixels.shape[0] - 105, pixels.shape[1] - 255
    return pixels[TOP + int((1 - y) * height), LEFT + int(x * width)]


@pytest.fixture
def lattice():
    """Too many sites to mark."""
    return np.indices((101, 101)).reshape(2, -1).T / 100


def test_signs_are_blue_and_red_and_a_range_sets_the_ends(draw, lattice):
    model = Model(lattice, lattice[:, 0] - 0.5, kernel="cubic", neighbors=12)
    low, zero, high = (at(draw(model), x, 0.5) for x in (0.1, 0.5, 0.9))
    assert low[2] > low[0] + 80 and high[0] > high[2] + 80 and zero.min() > 230
    cut = draw(model, range=(0, 0.2))
    assert (at(cut, 0.1, 0.5) == at(cut, 0.4, 0.5)).all() and at(cut, 0.8, 0.5)[0] > 240


def test_angles_have_one_colour_across_north_and_classes_one_each(draw, lattice):
    local = {"kernel": "linear", "neighbors": 8}
    angles = draw(Model(lattice, (300 + 120 * lattice[:, 0]) % 360, circular=360, **local))
    assert np.abs(at(angles, 0.49, 0.5) - at(angles, 0.51, 0.5)).max() < 10
    codes = np.array([1, 2, 900])[(2.99 * lattice[:, 0]).astype(int)]
    classes = draw(Model(lattice, codes, classes=True, **local))
    colours = [at(classes, x, 0.5) for x in (0.1, 0.5, 0.9)]
    assert np.abs(colours[0] - colours[1]).max() > 100
    assert all((classes[:, -150:] == colour).all(axis=2).any() for colour in colours)


def test_the_north_west_of_a_hill_is_lit(draw, lattice):
    model = Model(lattice, 2 - ((lattice - 0.5) ** 2).sum(axis=1), kernel="cubic", neighbors=12)
    plain, shaded = draw(model), draw(model, shade=True)
    assert at(shaded, 0.2, 0.8).sum() > at(plain, 0.2, 0.8).sum() > 1.3 * at(shaded, 0.8, 0.2).sum()


def test_sites_are_marked_and_the_map_fades_beyond_them(draw, rng):
    sites = np.vstack([[0.5, 0.25], rng.random((200, 2))])
    model = Model(sites, np.ones(201), kernel="linear")
    pixels = draw(model, bounds=[0, 2, 0, 1], range=(1, 2))
    assert at(pixels, 0.25, 0.25).max() == 0
    assert np.median(pixels[TOP:400, LEFT:500]) < 90 and at(pixels, 0.9, 0.5).min() > 160


def test_dated_samples_are_marked_whatever_their_unit(draw):
    days = np.arange("2024-01-01", "2024-01-08", dtype="datetime64[D]")
    in_days, in_seconds = (
        draw(Model(own, np.arange(7.0) ** 2, kernel="linear"))
        for own in (days, days.astype("M8[s]"))
    )
    assert (in_days == in_seconds).all(axis=2).mean() > 0.9999
    assert (in_seconds[TOP:-70, LEFT + 5 :] == 0).all(axis=2).sum() > 50


def test_a_degree_of_longitude_at_60_north_is_half_as_long(draw, rng):
    frame = pd.DataFrame({"lat": 59 + 2 * rng.random(30), "lon": 4 * rng.random(30), "v": 1.0})
    height, width, _ = draw(Model(frame), bounds=[0, 4, 59, 61]).shape
    assert (height - 105) / (width - 255) == pytest.approx(1, abs=0.01)


class Browser:
    """Headless Chromium, driven over its pipes. Without Chromium, the test fails."""

    def __init__(self, profile):
        flags = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run"
        flags += " --disable-background-networking --disable-component-update --disable-sync"
        flags += " --no-sandbox" * (os.geteuid() == 0)
        line = ["sh", "-c", f'exec "$0" {flags} --user-data-dir="$1" 3<&0 4>&1 <&- >/dev/null 2>&1']
        line += [shutil.which("chromium"), profile]
        self.process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.events, self.session = [], {}

    def _until(self, is_wanted):
        while not any(map(is_wanted, self.events)):
            text = bytearray()
            while (byte := self.process.stdout.read(1)) != b"\0":
                assert byte, "the browser ended"
                text += byte
            self.events.append(json.loads(text))
        return next(filter(is_wanted, self.events))

    def ask(self, method, **params):
        number = len(self.events)
        message = {"id": number, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        return self._until(lambda event: event.get("id") == number)["result"]

    def open(self, url):
        target = self.ask("Target.createTarget", url="about:blank")
        self.session = self.ask("Target.attachToTarget", flatten=True, **target)
        self.ask("Network.enable")
        self.ask("Page.navigate", url=url)
        loaded = "document.readyState == 'complete' ? done() : addEventListener('load', done)"
        self.value(f"new Promise(done => {loaded}).then(() => 0)")

    def value(self, expression):
        options = {"returnByValue": True, "awaitPromise": True}
        return self.ask("Runtime.evaluate", expression=expression, **options)["result"]["value"]

    def requests(self):
        sent = (own for own in self.events if own.get("method") == "Network.requestWillBeSent")
        return [own["params"]["request"]["url"] for own in sent]


@pytest.fixture
def browser(tmp_path):
    own = Browser(tmp_path / "profile")
    yield own
    own.process.terminate()
    own.process.communicate()


def test_a_report_shows_its_pictures_keeps_text_as_text_and_asks_for_nothing(
    browser, command, rng, tmp_path
):
    name = """</h2><script>document.title='x'</script><img src=stolen.png onerror="alert(1)">"""
    x, y = rng.random((2, 100))
    pd.DataFrame({"x": x, "y": y, name: np.sin(3 * x) + y}).to_csv("s.csv", index=False)
    command("validate s.csv --title </title><b>&amp; --report r.html")
    page = (tmp_path / "r.html").as_uri()
    browser.open(page)
    widths = browser.value("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 3 and min(widths) > 500
    assert browser.value("document.querySelector('h2').textContent") == name
    assert browser.value("document.title") == "</title><b>&amp;"
    assert browser.value("document.querySelectorAll('script, b').length") == 0
    assert [url for url in browser.requests() if not url.startswith("data:")] == [page]
    assert base64.b64decode(browser.ask("Page.printToPDF")["data"]).count(b"/Subtype /Image") >= 3
