import pytest

from tests.support.browser import DESKTOP, PHONE, chromium
from tests.support.plans import ODD_DEVICE, ODD_SITE, home_board
from tieline_agent.interface.http.routes import serve_http
from tieline_agent.rolling.measurement import Measurement

TOKEN = "a+token&with=odd%characters"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """Its timers run only when a test says so. A script's error or a dialog fails the test."""
    context, faults = browser.new_context(viewport={"width": PHONE, "height": 740}), []
    page = context.new_page()
    page.set_default_timeout(120_000)
    page.clock.install()
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda said: "Failed to load" in said.text or faults.append(said.text))
    page.on("request", lambda at: at.url.startswith("http://127.0.0.1:") or faults.append(at.url))
    yield page
    context.close()
    assert faults == []


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    with page.expect_navigation():
        page.get_by_role("button", name="Sign in").click()


def test_a_person_signs_in_reads_the_site_and_signs_out(tmp_path, page):
    board, clock = home_board(tmp_path, ODD_SITE, ODD_DEVICE)
    board.measure(Measurement(load_kw=1.25, devices={ODD_DEVICE: {"energy_kwh": 1.75}}))
    clock.hours = 2.25
    board.alert("file", "<script>alert(1)</script> is bad.")
    with serve_http(board, "0", TOKEN) as url:
        page.goto(url)
        sign_in(page, "wrong")
        assert "not this site's token" in page.inner_text("body")
        assert ODD_SITE not in page.inner_text("body")
        sign_in(page, TOKEN)
        assert (page.url, page.title()) == (f"{url}/", f"⚠ {ODD_SITE} · Tieline")
        text = " ".join(page.inner_text("main").split())
        for words in (
            "Following the agreement These set-points hold until 03:00.",
            "<script>alert(1)</script> is bad.",
            "Fixed load 3.00 kW forecast 1.25 kW 105 min ago",
            "Exchange with B −1.00 kW export",
            f"{' '.join(ODD_DEVICE.split())} 4.00 kW discharging",
            "If the utility fails now: The playbook is ready.",
        ):
            assert words in text
        assert page.locator("img, main script").count() == 0
        assert page.locator("path.meter").count() == 2
        for summary in page.locator("summary").all():
            summary.click()
        for width in (DESKTOP, PHONE):
            page.set_viewport_size({"width": width, "height": 740})
            assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0
        with page.expect_navigation():
            page.get_by_role("button", name="Sign out").click()
        assert "private to its site" in page.inner_text("body")


def test_the_page_keeps_itself_current_and_says_when_it_cannot(tmp_path, page):
    board, _ = home_board(tmp_path)
    with serve_http(board, "0", None) as url:
        page.goto(url)
        assert "No alerts." in page.inner_text("main")
        page.get_by_text("The plan, step by step").click()
        board.measure(Measurement(utility_up=False))
        page.clock.run_for(5000)
        page.get_by_text("Outage: following the playbook").wait_for()
        assert page.locator("#ahead table").is_visible()
        assert not page.locator("#silent").is_visible()
    page.clock.run_for(5000)
    page.get_by_text("The agent does not answer").wait_for()
