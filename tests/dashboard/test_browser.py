"""The page in Chromium, against the real command."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.kit import started
from tests.programs import find_program, free_port, port_is_open, wait_until

SCRIPT = "<script>alert(1)</script>"
expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    chromium = find_program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        page = browser.new_page()
        page.errors, urls = [], []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("dialog", lambda dialog: page.errors.append("a script ran"))
        page.on("request", lambda request: urls.append(request.url))
        yield page
    assert page.errors == []
    assert [url for url in urls if not url.startswith(("http://127.0.0.1:", "data:"))] == []


@contextmanager
def serving(port, *arguments, **options):
    with started(*arguments, "--listen", f"127.0.0.1:{port}", **options) as process:
        wait_until(lambda: port_is_open(port))
        yield process


def press(page, name):
    """By keyboard alone."""
    page.get_by_role("button", name=name, exact=True).first.focus()
    page.keyboard.press("Enter")


def test_an_afternoon_at_the_bench(page, tmp_path):
    port, demo = free_port(), ("demo", "falling-film", "--speed", 60, "--db", tmp_path / "a.db")
    with serving(port, *demo) as process:
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#simulated")).to_be_visible()
        expect(page.locator(".experiment .state")).to_contain_text("Settling")
        expect(page.get_by_role("link", name="Point 1")).to_be_visible()

        page.get_by_label("Type in angle").fill("60,0")
        page.keyboard.press("Enter")
        expect(page.locator("[data-channel=angle] .value")).to_contain_text("60.00")
        page.get_by_label("Note for the log").fill(SCRIPT)
        page.keyboard.press("Enter")

        page.get_by_label("Fault").select_option("open")
        page.get_by_label("Where").select_option("W3")
        press(page, "Inject fault")
        expect(page.locator(".alarm")).to_contain_text("Alarm: W3")
        expect(page.locator(".experiment .state")).to_contain_text("Blocked")
        press(page, "Acknowledge")
        expect(page.locator(".alarm")).to_contain_text("Acknowledged")
        press(page, "Mend open on W3")
        expect(page.locator(".alarm")).to_have_count(0)
        press(page, "Force a point")

        page.get_by_role("link", name="Results").press("Enter")
        expect(page.locator(".status", has_text="forced")).to_have_count(1)
        press(page, "Exclude point 1")
        expect(page.locator("tr.excluded")).to_contain_text("excluded")
        with page.expect_download() as download:
            page.get_by_role("link", name="Points", exact=True).click()
        assert "excluded" in download.value.path().read_text()
        page.get_by_role("link", name="Point 1").click()
        expect(page.get_by_role("img", name="Plate temperature, run 1")).to_be_visible()
        expect(page.locator("main")).to_contain_text("of the uncertainty")
        page.get_by_role("link", name="Log").click()
        expect(page.get_by_role("cell", name=SCRIPT)).to_be_visible()
        page.get_by_role("link", name="Live").click()
        expect(page.locator(".trend canvas")).to_have_count(4)
        assert page.errors == []
        process.terminate()
        expect(page.locator("#link")).to_contain_text("No link")
        expect(page.locator(".reading").first).to_have_css("filter", "grayscale(1)")
        assert process.wait() == 0
    with serving(port, *demo):
        expect(page.locator("#link")).to_be_hidden()
        page.get_by_role("link", name="Sessions").click()
        expect(page.locator("tbody tr")).to_have_count(2)
        page.close()
    # The browser itself reports each connection that it could not make in between.
    page.errors[:] = [each for each in page.errors if "net::ERR" not in each]


def test_past_sessions_behind_a_token_on_a_phone(page, demo_db, monkeypatch):
    monkeypatch.setenv("THERMORIG_TOKEN", "a long secret")
    page.set_viewport_size({"width": 390, "height": 800})
    with serving(port := free_port(), "view", demo_db):
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_label("Token").fill("a long secret")
        page.keyboard.press("Enter")
        page.locator("tbody a").click()
        expect(page.get_by_role("img", name="Wilson plot")).to_be_visible()
        expect(page.get_by_role("button", name="Exclude")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        with page.expect_response(re.compile("trend")):
            page.get_by_role("link", name="Trends").click()
        with page.expect_response(re.compile("start=")):
            press(page, "Zoom in")
        page.close()


def test_a_replay_is_paused_and_sped_up(page, demo_db):
    with serving(port := free_port(), "replay", demo_db):
        page.goto(f"http://127.0.0.1:{port}/")
        press(page, "Pause")
        expect(page.locator("main")).to_contain_text("Replay paused")
        page.get_by_label("Replay speed").select_option("max")
        press(page, "Resume")
        expect(page.locator("main")).to_contain_text("Replay finished")
        expect(page.get_by_role("link", name="Point 5")).to_be_visible()
        page.close()
