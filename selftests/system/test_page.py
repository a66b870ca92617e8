# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The web page, in headless Chromium."""

import json
import os
import re
import shutil

import pytest
from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from plants import LENIENT, SHOWCASE
from plc import SoftPlc
from plc.web import Web

MARKUP = "<img src=x id=planted><b>bold</b>"


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, url):
        self.browser.get("about:blank")
        self.browser.get_log("browser")
        self.browser.get(url)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def wait(self, condition):
        return WebDriverWait(self.browser, 60, 0.05, [StaleElementReferenceException]).until(
            lambda _: condition())

    def one(self, selector):
        return self.wait(lambda: [one for one in self.all(selector) if one.is_displayed()])[0]

    def expect(self, selector, pattern):
        """Waits until the text that is displayed there has the pattern."""
        return self.wait(
            lambda: re.search(pattern, "\n".join(one.text for one in self.all(selector))))

    def names(self):
        return self.browser.execute_script(
            "return [...document.querySelectorAll('[data-name]')].map(row => row.dataset.name)")

    def search(self, text):
        self.one("#search").send_keys(Keys.CONTROL, "a", Keys.NULL, text)

    def complaints(self):
        """Errors in scripts, and whatever the content security policy has refused."""
        return [entry["message"] for entry in self.browser.get_log("browser")
                if entry["level"] == "SEVERE" and entry["source"] != "network"]


def row(name, part=""):
    return f'[data-name="{name}"] {part}'


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update", "no-proxy-server",
                 "disable-dev-shm-usage", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 "window-size=1280,1200", *(["no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as chrome:
        yield chrome


@pytest.fixture
def page(browser):
    opened = Page(browser)
    yield opened
    assert not opened.complaints()


@pytest.fixture(scope="module")
def shared(tmp_path_factory, showcase):
    web = Web()
    with SoftPlc(tmp_path_factory.mktemp("page")) as plc:
        plc.state.mkdir()
        event = {"version": 1, "time": "2024-05-06T12:00:00.000Z", "kind": "note", "text": MARKUP}
        plc.put("state/events.log", json.dumps(event) + "\n")
        yield plc.run(showcase, settings=LENIENT + web.settings), web
        assert plc.end() == 0, plc.output()


@pytest.fixture
def running(page, shared):
    page.open(shared[1].url)
    page.one(row("main.scans"))
    return shared[0]


def test_it_shows_the_controller(page, running):
    page.expect("#state", "^RUN$")
    page.expect("#role", "^single$")
    page.expect("#tasks", r"(?s)cyclic.*interval 10 ms.*watchdog 30 s.*Scans\s+[1-9]")
    assert page.all("#tasks rect") and len(page.all("#tasks line.limit")) == 2
    page.expect("#io", "ok.*web page")
    page.expect("#areas", r"Area of task cyclic\s+9\d\d KiB of 1\.\d+ MiB")


def test_markup_stays_text(page, running):
    page.expect(row("main.label", ".value"), f"^'{MARKUP}'$")
    page.expect("#log", MARKUP)
    assert not page.all("#planted, b")


def test_values_are_live(page, running):
    goal = running.number("main.scans") + 20
    page.wait(lambda: int(page.one(row("main.scans", ".value")).text or 0) > goal)
    running.ask("set", "main.pause", "T#2m")
    page.expect(row("main.pause", ".value"), "^T#2m$")


def test_search(page, running):
    page.search("tanks[250].mo")
    page.wait(lambda: page.names() == ["main.tanks[250].mode"])
    page.expect("#tree", "Draining")
    page.search("level")
    page.expect("#tree > .hint", "There may be more")
    page.search(MARKUP)
    page.expect("#tree", "^No variable")


def test_the_end_of_a_million_values_can_be_reached(page, running):
    running.ask("set", "main.samples[999999]", "42")
    page.one(row("main.samples", ".name")).click()
    page.expect(".pager", "to 100 of 1,000,000")
    page.one('[aria-label="Next page"]').click()
    page.one(row("main.samples[100]"))
    page.one(".pager input").send_keys(Keys.CONTROL, "a", Keys.NULL, "1000000", Keys.ENTER)
    page.expect(row("main.samples[999999]", ".value"), "^42$")
    assert len(page.names()) < 200


def test_a_trend_is_drawn_and_can_be_bookmarked(page, running):
    def heights():
        path = page.browser.execute_script(
            "return document.querySelector('.trend .curve')?.getAttribute('d') ?? ''")
        return [float(y) for y in re.findall(r"V([\d.]+)", path)]

    page.one(row("main.scans", ".plot")).click()
    page.wait(lambda: len(set(heights())) > 4)
    rising = heights()
    assert rising == sorted(rising, reverse=True) and rising[0] - rising[-1] > 40
    page.open(page.browser.current_url)
    page.expect(".trend > div", r"main.scans\s+\d+")
    page.one('[aria-label="Remove main.scans"]').click()
    page.one("#no-trends")


def test_forces_are_listed_and_marked(page, running):
    def marked():
        return {one.get_attribute("data-name") for one in page.all(".forced")}

    running.ask("force", "--persist", "MAIN.essay", MARKUP)
    running.ask("force", "main.batches.3", "TRUE")
    running.ask("force", "%QX0.1", "FALSE")
    page.expect("#forced", "3 forced")
    page.expect("#forces", f"(?i)persistent.*main.essay := '?{MARKUP}")
    page.wait(lambda: marked() == {"main.essay", "main.batches", "main.lamp"})
    assert not page.all("#planted, b")
    running.ask("unforce", "--all")
    page.wait(lambda: not marked() and not page.all("#forces tr"))


def test_it_shows_a_pair_and_a_lost_device(page, running):
    """The status is amended on its way to the page."""
    page.browser.execute_script("""
        const [extra, real] = [arguments[0], fetch];
        window.fetch = async (url, options) => {
          const reply = await real(url, options);
          return /status/.test(url) ? Response.json({ ...await reply.json(), ...extra }) : reply;
        };""", {
        "state": "standby", "role": "standby", "synced": True, "redundancy": {"detail": MARKUP},
        "io": {"remote": [{"name": "pump", "ok": False, "detail": MARKUP, "timeouts": 3}]}})
    page.expect("header", r"STANDBY\s+standby, synced\s+1 down")
    page.expect("#notices", MARKUP)
    page.expect("#io", rf"down\s+remote pump\s+{MARKUP}\s+timeouts 3")
    assert not page.all("#planted, b")


def test_it_fits_a_phone(page, running):
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False})
    try:
        page.expect(row("main.label", ".value"), "bold")
        assert page.browser.execute_script(
            "return [document.documentElement, ...document.querySelectorAll('.body')]"
            ".filter(one => one.scrollWidth > one.clientWidth).map(one => one.id)") == []
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_it_follows_a_change_a_fault_and_a_restart(page, plc, showcase):
    web = Web()
    plc.run(showcase, settings=LENIENT + web.settings)
    page.open(web.url + "#plot=main.twin")
    page.one(row("main.delay", ".name")).click()
    page.one(row("main.delay.ET"))

    plc.ask("change", plc.put("edited.st", SHOWCASE.read_text().replace("twin", "sibling")))
    page.expect(row("main.sibling", ".value"), r"\d")
    assert "main.twin" not in page.names() and "main.delay.ET" in page.names()
    page.expect(".trend > div", "not in this program")

    plc.ask("set", "main.divisor", "0")
    page.expect("#state", "^FAULT$")
    page.expect("#notices", "division by zero")
    page.expect("#log", "fault.*division by zero")

    plc.end()
    page.expect("#unreachable", "does not answer")
    page.expect("#state", "^UNREACHABLE$")
    plc.run(showcase, settings=LENIENT + web.settings)
    page.expect(".trend > div", r"main.twin\s+\d")
    assert not page.all("#unreachable")[0].is_displayed()


def test_it_asks_for_the_token(page, plc, showcase):
    web = Web()
    plc.put("token", "correct-horse-battery\n")
    plc.run(showcase, settings=LENIENT + web.settings + "token-file = token\n")
    page.open(web.url)
    page.one("#token").send_keys("wrong", Keys.ENTER)
    page.expect("#login-note", "not the token")
    assert not page.names()
    page.one("#token").send_keys("correct-horse-battery", Keys.ENTER)
    page.expect(row("main.setpoint", ".value"), "^-7$")
    page.browser.refresh()
    page.expect("#state", "^RUN$")
    assert page.browser.current_url == web.url
