"""The real MLflow UI in a real browser, on a results folder that has been moved."""

import os
import re
import shutil
import signal
import socket

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.commands import exobench, free_port, started

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-first-run",
]


@pytest.mark.skipif(
    not BROWSER and not os.environ.get("EXOBENCH_NEEDS_BROWSER"), reason="Chromium is not installed"
)
def test_the_printed_link_shows_the_runs_a_regret_chart_and_the_figures(moved):
    expect.set_options(timeout=60_000)
    with started("ui", moved, "--port", free_port()) as ui, sync_playwright() as playwright:
        ui.wait_until(lambda: re.search(r"http\S+\n", ui.output))
        browser = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1700, "height": 1000})
        page.goto(re.search(r"http\S+", ui.output)[0])
        for name in ("summary", "inventory-2 / plug-in", "inventory-2 / hf-ucrl", "inventory-2 / probe"):
            expect(page.get_by_role("link", name=name, exact=True)).to_be_visible()

        page.locator("label:has(input[value=CHART])").click()
        page.get_by_placeholder("Search metric charts").fill("^regret$")
        expect(page.get_by_text("inventory-2 / hf-ucrl (regret)").first).to_be_attached()
        expect(page.locator(".js-plotly-plot .scatterlayer path.js-line").nth(2)).to_be_attached()

        page.get_by_role("link", name="inventory-2 / hf-ucrl", exact=True).first.click()
        page.get_by_role("tab", name="Artifacts").click()
        with page.expect_response(re.compile(r"regret\.png")) as picture:
            page.get_by_text("regret.png").first.click()
        assert picture.value.ok
        assert picture.value.body() == (moved / "figures" / "inventory-2" / "regret.png").read_bytes()

        ui.process.send_signal(signal.SIGTERM)
        ui.finish(status=130)
        assert not psutil.wait_procs(ui.family(), timeout=10)[1]


def test_a_port_in_use_and_a_missing_folder_are_explained(undisturbed, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in exobench("ui", undisturbed, "--port", taken.getsockname()[1], status=2).stderr
    assert "no results under results/" in exobench("ui", status=2, cwd=tmp_path).stderr
