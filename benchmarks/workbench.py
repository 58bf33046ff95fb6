"""How long the workbench's pages and keys take, with both data releases in the lab.

    uv run python benchmarks/workbench.py [--home LAB]

It needs Chromium. With --home the lab is kept, and filled only the first time.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
from playwright.sync_api import sync_playwright

import focibase
from focibase.local.lab import EmbeddedLab
from labs import running_lab
from peers import data_folder

REPEATS, KEYS = 7, 100
# From the key to the frame that shows the next record.
_STOPWATCH = """window.times = [];
    addEventListener("keydown", (key) => requestAnimationFrame(() => setTimeout(
        () => times.push((performance.now() - key.timeStamp) / 1000))), true)"""


def fill(lab: "focibase.Lab", data: Path) -> None:
    if not lab.rows("select id from collections where name = 'neuroquery'").values:
        lab.ingest(sorted((data / "pdf").glob("*.pdf")), "pdfs").wait(progress=False)
        exports = sorted((data / "screening" / "semantic-children").glob("*.ris"))
        lab.ingest(exports, "children").wait(progress=False)
        for release in ("neurosynth", "neuroquery"):
            lab.ingest(data / release, release).wait(progress=False)
    if "timed" not in set(lab.snapshots().name):
        lab.snapshot("timed", collection="pdfs")
    analysis = focibase.ALE(iterations=100, default_sample_size=20, alpha=0.5)
    lab.submit(analysis, "timed").wait(progress=False)


def pages(lab: "focibase.Lab") -> dict[str, str]:
    ids = dict(lab.rows("select name, id from collections").values)
    snapshot, job = lab.get_snapshot("timed").id, lab.jobs().query("snapshot == 'timed'").id.max()
    found = {"collections": "/", "SQL": "/sql?q=select * from foci"}
    for name in ("pdfs", "neurosynth"):
        for page in ("", "/review", "/articles", "/code", "/analyse", "/changes"):
            found[f"{name} {page[1:] or 'home'}"] = f"/collections/{ids[name]}{page}"
    for page in (f"snapshots/{snapshot}", f"jobs/{job}", f"jobs/{job}/clusters/1", "jobs/1"):
        found[f"pdfs {page}"] = f"/collections/{ids['pdfs']}/{page}"
    for page in ("", "/screen", "/conflicts", "/duplicates", "/full-texts", "/records"):
        found[f"children {page[1:] or 'home'}"] = f"/collections/{ids['children']}{page}"
    return found | {f"whole lab {page}": f"/collections/all/{page}" for page in ("review", "code")}


@contextmanager
def workbench(home: Path) -> Iterator[tuple[str, int]]:
    command = [sys.executable, "-m", "focibase", "serve", "--port", "0", "--no-browser"]
    environment = os.environ | {"FOCIBASE_HOME": str(home)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http\S+", server.stdout.readline())[0], server.pid
        finally:
            server.terminate()


def cpu_seconds(server: int, postgres: int) -> float:
    """Of the workbench and PostgreSQL. Unlike the wait, it does not grow on a busy machine."""
    database = psutil.Process(postgres)
    processes = [psutil.Process(server), database, *database.children()]
    return sum(sum(process.cpu_times()[:4]) for process in processes if process.is_running())


def seconds_for(web: httpx.Client, url: str) -> float:
    started = time.perf_counter()
    web.get(url).raise_for_status()
    return time.perf_counter() - started


def measure(lab: "focibase.Lab", home: Path) -> None:
    with workbench(home) as (link, server), httpx.Client(follow_redirects=True, timeout=120) as web:
        pids, base = (server, EmbeddedLab(home).process_ids()["postgres"]), link.split("/login")[0]
        web.get(link)
        print(f"{'page':<28}{'first':>8}{'median':>8}{'CPU':>8}   (seconds)")
        for name, path in (wanted := pages(lab)).items():
            first = seconds_for(web, base + path)
            spent = cpu_seconds(*pids)
            times = [seconds_for(web, base + path) for _ in range(REPEATS)]
            cpu = (cpu_seconds(*pids) - spent) / REPEATS
            print(f"{name:<28}{first:8.3f}{statistics.median(times):8.3f}{cpu:8.3f}")

        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(link)
            page.goto(base + wanted["children screen"])
            page.evaluate(_STOPWATCH)
            tools = page.context.new_cdp_session(page)
            tools.send("Performance.enable", {"timeDomain": "threadTicks"})
            spent = cpu_seconds(*pids)
            for number in range(KEYS):
                with page.expect_response(re.compile(r"/screen\?")):
                    page.keyboard.press("e" if number % 8 else "i")
            cpu = (cpu_seconds(*pids) - spent) / KEYS
            saves = page.evaluate(
                """performance.getEntriesByType("resource")
                   .filter((each) => each.name.endsWith("/decisions"))
                   .map((each) => each.duration)"""
            )
            times = page.evaluate("times")
            metrics = {
                m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]
            }
        print(f"{KEYS} screening keys: the next record after a median of", end=" ")
        print(f"{statistics.median(times):.3f} s, and at most {max(times):.3f} s.")
        print(f"The page's CPU for a key and what follows: {metrics['TaskDuration'] / KEYS:.3f} s")
        print(f"Behind it, saved after {statistics.median(saves) / 1000:.3f} s;", end=" ")
        print(f"saving and ranking anew took {cpu:.3f} s of CPU. Load: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", type=Path)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (parser.parse_args().home or Path(scratch)).resolve()
        with running_lab(folder, processes=1) as opened:
            fill(opened, data_folder())
            measure(opened, folder)
