"""The real MLflow UI in a real browser. EXOBENCH_SCREENSHOTS names a folder for its pictures."""

import os
import re
import shutil
import signal
import socket
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from exobench.errors import InputError
from tests.commands import PATIENCE, free_port, mlflow_runs, rows, started
from tests.probe import Probe
from tracking.publish import ui

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
NUMBER = re.compile(r"\d[\d.e-]*")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-first-run",
]
SWEEP = """
name: small
episodes: 30
seeds: 2
scenarios: [inventory-2]
learners: [plug-in, {learner: q-learning, scale: [0.01, 0.1, 1]}, {learner: "probe.py:Probe", name: probe}]
"""


@pytest.mark.ray
@pytest.mark.skipif(
    not BROWSER and not os.environ.get("EXOBENCH_NEEDS_BROWSER"), reason="Chromium is not installed"
)
def test_the_link_shows_numbers_and_curves_during_a_sweep_and_after_it(tmp_path):
    expect.set_options(timeout=1000 * PATIENCE)
    out, shots = tmp_path / "out 100%", Path(os.environ.get("EXOBENCH_SCREENSHOTS", tmp_path))
    probe = Probe(tmp_path)
    probe.hold(4)
    with (
        started("ui", out, "--port", free_port(), env={"MLFLOW_WORKSPACE": "theirs"}) as server,
        started("run", probe.write_sweep(tmp_path, SWEEP), "--out", out, "--workers", 2) as sweep,
        sync_playwright() as playwright,
    ):
        server.wait_until(lambda: re.search(r"http\S+\n", server.output))
        link = re.search(r"http\S+", server.output)[0]
        browser = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)
        window = browser.new_context(viewport={"width": 1600, "height": 950})
        window.set_default_timeout(1000 * PATIENCE)
        # The page of MLflow 3.16 waits for ever if the browser finds no network but loopback.
        window.add_init_script("Object.defineProperty(navigator, 'onLine', {get: () => true})")
        page = window.new_page()

        @contextmanager
        def following(name, picture):
            with page.expect_popup() as opened:
                page.get_by_role("link", name=name, exact=True).click()
            with opened.value as tab:
                yield tab
                tab.screenshot(path=shots / picture)

        def column(key):
            return page.locator(f".ag-cell[col-id='{key}']")

        def expect_curves(count, picture):
            with following("regret curves", picture) as tab:
                lines = tab.locator(".js-plotly-plot .scatterlayer path.js-line")
                expect(lines).to_have_count(2 * count)  # MLflow draws two paths for a run
                assert tab.locator(".js-plotly-plot").bounding_box()["width"] > 800

        sweep.wait_until(
            lambda: _statuses(out) == {"plug-in": "FINISHED", "q-learning": "FINISHED", "probe": "RUNNING"}
        )
        page.goto(link)
        expect(column("metrics.`regret_mean`")).to_have_text([NUMBER, NUMBER, "-"])
        page.screenshot(path=shots / "running-results.png")
        expect_curves(2, "running-curves.png")
        with following("Trials", "running-trials.png") as tab:
            expect(tab.get_by_role("link", name="order 1 (inventory-2 / probe)")).to_be_visible()
            expect(tab.get_by_text("Sort: scenario_then_regret")).to_be_visible()
        assert sweep.process.poll() is None

        probe.release()
        sweep.finish()
        page.goto("about:blank")  # a reload would lose the view's columns
        page.goto(link)
        results = sorted(rows(out / "summary.csv"), key=lambda row: float(row["regret_mean"]))
        expect(column("params.`learner`")).to_have_text(["-", *(row["learner"] for row in results)])
        for key in ("scenario", "scale", "regret_mean", "gap_percent"):
            cells = column(f"params.`{key}`" if key in ("scenario", "scale") else f"metrics.`{key}`")
            expect(cells.last).to_be_in_viewport(ratio=1)
            assert list(map(_value, cells.all_inner_texts()[1:])) == [_value(row[key]) for row in results]
        expect(column("tags.`as_good`").filter(has_text="scale 0.01")).to_be_in_viewport(ratio=1)
        expect(column("tags.`warnings`").filter(has_text="scale made no difference")).to_be_in_viewport(
            ratio=1
        )
        expect(page.get_by_text("Assistant").locator("visible=true")).to_have_count(0)
        assistant = page.request.get(link.partition("#")[0] + "ajax-api/3.0/mlflow/assistant/config")
        assert assistant.status == 404
        page.screenshot(path=shots / "results.png")
        expect_curves(3, "curves.png")
        with following("against scale", "scale.png") as tab:
            expect(tab.locator(".js-plotly-plot .scatterlayer path.point")).to_have_count(3)
        with following("Leaderboard", "leaderboard.png") as tab:
            expect(tab.get_by_text("95% interval")).to_be_visible()

        page.get_by_role("link", name="inventory-2 / q-learning", exact=True).click()
        page.get_by_role("tab", name="Artifacts").click()
        with page.expect_response(re.compile(r"regret\.png")) as picture:
            page.get_by_text("regret.png").first.click()
        served = page.request.get(picture.value.url).body()  # the browser may not keep a streamed body
        assert served == (out / "figures" / "inventory-2" / "regret.png").read_bytes()

        server.process.send_signal(signal.SIGTERM)
        server.finish(status=130)
        assert not psutil.wait_procs(server.family(), timeout=10)[1]


def _statuses(folder):
    time.sleep(0.5)
    runs = [run for run in mlflow_runs(folder) if run.data.params.get("kind") == "result"]
    return {run.data.params["learner"]: run.info.status for run in runs}


def _value(text):
    return round(float(text), 8) if NUMBER.fullmatch(text) else text.strip("-")


def test_a_port_in_use_and_a_missing_folder_are_explained(own, tmp_path, monkeypatch):
    monkeypatch.setattr(ui, "STARTUP_SECONDS", 0)
    monkeypatch.chdir(tmp_path)
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(InputError, match="--port"),
        ui.serving(own.folder, taken.getsockname()[1]),
    ):
        pass
    with pytest.raises(InputError, match="no results under results/"):
        ui.newest_folder()
