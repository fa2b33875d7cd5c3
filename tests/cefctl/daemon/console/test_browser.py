"""The page in Chromium, against `cefctl run` as a process."""

import re

import pytest
from playwright.sync_api import expect

from adapters.web.users import add_user
from tests.support.console import CHROMIUM, chromium
from tests.support.daemon import Driver, sample, write_site
from tests.support.processes import PATIENCE, cefctl_process, free_port

MARKUP = '<img src=x onerror="document.title=1"> & <b>bearing</b>'
PLAIN_SITE = """
name = "<i>Plain</i> & small"
timezone = "America/Los_Angeles"
units = "si"
control = { step_minutes = 15, horizon_hours = 12 }
tariff = { energy_price = "0.1 USD/kWh" }
plant.chillers = [{ name = "<b>CH", count = 1, capacity = "9 MW", power = "0.55 kW/ton" }]
"""
expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed (Debian: chromium)")
    with chromium() as opened:
        yield opened


@pytest.fixture
def daemon(tmp_path, mosquitto, peer, cleanup):
    site, port = write_site(tmp_path), free_port()
    files = ["--site", site, "--history", tmp_path / "history.csv", "--state", tmp_path / "state"]
    options = ["--mqtt", mosquitto.url, "--clock", "mqtt", "--forecast", "perfect", "--http", port]
    process = cleanup(cefctl_process(["run", *files, *options], tmp_path / "run.log"))
    Driver(peer).online()
    process.url = f"http://127.0.0.1:{port}/"
    process.token = (tmp_path / "state" / "console.token").read_text().strip()
    return process


@pytest.fixture
def open_page(browser, cleanup):
    def make(url, **options):
        page = cleanup(browser.new_context(timezone_id="Asia/Tokyo", **options)).new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.errors, page.requests = [], []
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("console", lambda line: "Policy" in line.text and page.errors.append(line.text))
        page.on("request", lambda request: page.requests.append(request.url))
        page.goto(url)
        return page

    return make


def submit(page, button, **typed):
    for name, text in typed.items():
        page.locator(f"dialog [name={name}]").fill(text)
    page.locator("#change").get_by_role("button", name=button, exact=True).click()


def sign_in(page, token):
    page.locator("#badges").get_by_role("button", name="Sign in").click()
    page.locator("#sign-in [name=token]").fill(token)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="sign out")).to_be_visible()


def test_an_operators_shift(daemon, open_page, peer, tmp_path):
    page, plant = open_page(daemon.url), Driver(peer)
    expect(page.locator("#glance")).to_contain_text("Waiting for the first tick")
    peer.send("cef/telemetry/grid", [sample(h, 16_000 + 10 * (h % 24)) for h in range(-500, 0)])
    told = plant.step(0, cold=2500)
    running = next(m["name"] for m in told["machines"] if m["on"] and m["group"] == "chiller")
    tile = page.locator(".tile", has_text=running)
    expect(page.get_by_role("heading", name="Run now, 10:00 to 11:00")).to_be_visible()
    expect(tile).to_contain_text("%")

    page.get_by_role("button", name="Take a machine out of service").press("Enter")
    page.locator("dialog [name=machine]").select_option(running)
    submit(page, "Preview")
    expect(page.locator("#change-preview")).to_contain_text(f"stop {running}")
    submit(page, "Confirm", why=MARKUP, who="Operator", token="not-the-token")
    expect(page.locator("dialog .error")).to_have_text("That token is wrong.")
    submit(page, "Confirm", token=daemon.token)
    expect(tile).to_contain_text("Out of service")
    peer.expect(
        "cef/setpoints", lambda now: any(m["note"] == "out_of_service" for m in now["machines"])
    )
    expect(page.locator("[data-view=changes]")).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0

    page.get_by_role("button", name="Enter a CBP event").click()
    submit(page, "Preview", day="2025-07-09", start="12:00", end="14:00")
    expect(page.locator("#change-preview")).to_contain_text("Worst event hour")
    page.locator("dialog [name=why]").fill("The utility ph")
    plant.step(1, cold=21_000)
    expect(page.get_by_role("heading", name="Run now, 11:00 to 12:00")).to_be_visible()
    expect(page.locator("dialog [name=why]")).to_be_focused()
    expect(page.locator("dialog [name=why]")).to_have_value("The utility ph")
    before = peer.expect("cef/plan", lambda plan: "T11" in plan["time"])["grid_kw"][1:3]
    submit(page, "Confirm")
    expect(page.locator("#glance")).to_contain_text("CBP event ahead: Wed 9 Jul 12:00 to 14:00")
    expect(page.locator("#month")).to_contain_text("Wed 9 Jul 13:00 (plan)")
    peer.expect("cef/plan", lambda plan: max(plan["grid_kw"][1:3]) < max(before) - 100)
    expect(page.locator("#charts figure").first).to_contain_text("Event")
    with page.expect_download() as download:
        page.locator("[data-download='changes.csv']").click()
    assert "CBP event from Wed 9 Jul 12:00" in download.value.path().read_text()

    expect(page.locator("#banner")).to_be_empty()
    daemon.kill()
    expect(page.locator("#banner")).to_contain_text("No contact with the daemon")
    expect(page.get_by_text("Out of date: was for")).to_be_visible()
    daemon.start()
    expect(page.locator("#banner")).to_be_empty()
    plant.step(2)
    expect(tile).to_contain_text("Out of service")
    assert page.errors == []
    assert all(url.removeprefix("blob:").startswith(daemon.url) for url in page.requests)
    assert daemon.token not in daemon.log and "console.token" in daemon.log
    assert (tmp_path / "state" / "console.token").stat().st_mode & 0o777 == 0o600


def test_a_slip_must_be_confirmed_and_a_change_from_a_tile_can_be_undone(served, open_page, peer):
    peer.send("cef/telemetry/grid", [sample(h, 15_584) for h in range(-500, 0)])
    served.step(0)
    page = open_page(str(served.api.base_url))
    sign_in(page, add_user(served.daemon.store.folder, "Day shift", "change"))
    page.get_by_role("button", name="Correct the peak").click()
    submit(page, "Preview", peak_kw="155840")
    expect(page.locator("#change-preview")).to_contain_text("far from the 15,584 kW")
    expect(page.locator("dialog [name=who]")).to_be_hidden()
    submit(page, "Confirm", why="From the meter")
    expect(page.locator("dialog [name=checked]")).to_be_focused()
    assert served.api.view("changes")["changes"] == []
    page.locator("dialog [name=peak_kw]").fill("15700")
    expect(page.locator("#change-preview")).to_be_empty()
    submit(page, "Preview")
    submit(page, "Confirm")
    expect(page.locator("#record")).to_contain_text("15,700 kW")
    expect(page.locator("#record")).to_contain_text("Day shift (signed in)")

    tile = page.locator(".tile", has_text="boiler 2")
    expect(tile).to_contain_text("Off")
    tile.click()
    page.locator("#machine").get_by_role("button", name="Force on").click()
    submit(page, "Preview")
    expect(page.locator("#change-preview")).to_contain_text("start boiler 2")
    submit(page, "Confirm", why="A test fire")
    expect(tile).to_contain_text("forced on")
    page.locator("#receipt").get_by_role("button", name="Undo").click()
    submit(page, "Confirm")
    expect(tile).to_have_text("boiler 2Off")

    tile.click()
    page.locator("#machine").get_by_role("button", name="Find a time").click()
    submit(page, "Find the times")
    page.get_by_role("button", name="Use this").first.click()
    submit(page, "Preview")
    expect(page.locator("#change-preview")).to_contain_text("Boiler 2 out of service from")
    assert page.errors == []


def test_a_viewer_is_refused_and_an_operator_acknowledges(served, open_page):
    served.step(0)
    folder, page = served.daemon.store.folder, open_page(str(served.api.base_url))
    alarm = page.locator("#alarms .alarm", has_text="peak is incomplete")
    sign_in(page, add_user(folder, "Visitor", "view"))
    page.get_by_role("button", name="Switch to auto mode").click()
    submit(page, "Confirm", why="Curious")
    expect(page.locator("dialog .error")).to_have_text("Visitor may view, but not change anything.")
    submit(page, "Back")
    alarm.get_by_role("button").click()
    submit(page, "Acknowledge")
    expect(page.locator("dialog .error")).to_contain_text("Visitor may view")
    submit(page, "Back")
    assert served.api.view("changes")["changes"] == []

    page.get_by_role("button", name="Visitor (viewer): sign out").click()
    sign_in(page, add_user(folder, "Night shift", "change"))
    expect(page.locator("#badges")).to_contain_text("Night shift")
    alarm.get_by_role("button").click()
    submit(page, "Acknowledge")
    expect(alarm).to_contain_text("Acknowledged by Night shift")
    page.emulate_media(media="print")
    expect(page.locator("#glance")).to_be_hidden()
    expect(page.locator("#shift")).to_contain_text("Acknowledged by Night shift")
    assert page.errors == []


def test_a_phone_behind_a_proxy_signs_in_and_needs_no_sideways_scrolling(daemon, open_page, peer):
    Driver(peer).step(0)
    phone, proxied = {"width": 360, "height": 740}, {"Via": "1.1 proxy"}
    page = open_page(daemon.url, viewport=phone, extra_http_headers=proxied)
    expect(page.locator("#sign-in")).to_be_visible()
    assert "Demo campus" not in page.content()
    page.locator("#sign-in [name=token]").fill(daemon.token)
    page.keyboard.press("Enter")
    expect(page.locator(".because")).to_have_text(re.compile(r"because .+\."))
    expect(page.locator("#flexibility")).to_contain_text("Lower by")
    expect(page.locator("#chart-note")).to_be_hidden()
    too_wide = """[document.documentElement, ...document.querySelectorAll(".scroll")]
        .filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.innerText)"""
    assert page.evaluate(too_wide) == [] and page.errors == []


def test_a_site_without_tanks_or_cbp_and_its_late_step(served_with, open_page):
    live = served_with(PLAIN_SITE)
    live.tick(0.25)
    page = open_page(str(live.api.base_url))
    expect(page.get_by_role("heading", name="Run now, 10:15 to 10:30")).to_be_visible()
    expect(page.locator("h1")).to_have_text("<i>Plain</i> & small")
    expect(page.locator(".tile.on")).to_contain_text("9,000 kW")
    expect(page.locator("#glance")).to_contain_text("Not enough capacity")
    expect(page.locator("#banner")).to_contain_text("Not enough capacity")
    expect(page.locator("#chart-note")).to_be_hidden()
    expect(page.locator("#charts")).to_contain_text("<b>CH 1")
    text = page.locator("main").inner_text()
    assert not re.search(r"tank,|CBP event|ton\b|NaN|undefined|null|be loaded", text), text
    live.daemon.watch.is_late = lambda: True
    expect(page.locator("#banner")).to_contain_text("Out of date")
    assert page.errors == []


def test_sums_are_in_the_sites_currency(served_with, open_page, peer, cefctl, tmp_path):
    text = write_site(tmp_path).read_text().replace("USD", "EUR")
    served = served_with(f'currency = "EUR"\n{text}')
    peer.send("cef/telemetry/grid", [sample(h, 16_000 + 10 * (h % 24)) for h in range(-500, 0)])
    told = served.step(0, cold=6000)
    page = open_page(str(served.api.base_url))
    expect(page.locator("#month")).to_contain_text("€")
    expect(page.locator("#charts")).to_contain_text("EUR/kWh")
    change = "force-on", "boiler 2", "--why", "A test", "--dry-run"
    preview = cefctl("operate", *change, "--state", tmp_path / "state").out
    assert " EUR (" in preview
    assert not re.search(r"USD|\$", page.locator("main").text_content() + preview + str(told))
