"""The CPU that 50 open trading desks take, against one. Exits 1 if the target is missed.

The desks are real Chromium pages, on a portal in its own process, in front of a demo whose clock runs in real time.
Each number of desks has its own portal and demo, and both are measured over the same interval.
"""

import argparse
import asyncio
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager, suppress
from itertools import cycle, islice
from pathlib import Path

import httpx
import psutil
from playwright.async_api import Browser, async_playwright

from benchmarks.tables import print_heading, print_row, print_verdicts
from seem_cli.local.processes import LOOPBACK, Child, free_port
from seem_common.auth.credentials import Credentials, read_credentials

_DESKS = 50
_MOST_GROWTH = 5
_WARM_UP_S = 25
_SETTLING_S = 40


@contextmanager
def _running(folder: Path, *arguments: str, **variables: str) -> Iterator[tuple[str, psutil.Process]]:
    url = f"http://{LOOPBACK}:{(port := free_port())}"

    def answers() -> bool:
        with suppress(httpx.TransportError):
            return httpx.get(f"{url}/healthz", trust_env=False).is_success
        return False

    command = [sys.executable, "-m", "seem_cli", *arguments, "--port", port]
    child = Child(arguments[0], command, folder / f"{port}.log", answers, env=os.environ | variables, cwd=folder)
    try:
        child.start()
        yield url, psutil.Process(child.pid)
    finally:
        child.stop()


async def _open_desks(browser: Browser, url: str, traders: Iterable[Credentials]) -> None:
    window = await browser.new_context(base_url=url)  # one for all, so that the scripts are fetched once
    for trader in traders:
        page = await window.new_page()
        await window.clear_cookies()  # or signing in would sign the last trader out
        form: dict[str, str | float | bool] = {"username": trader.username, "password": trader.password}
        await window.request.post("/sign-in", form=form, headers={"Origin": url}, max_redirects=0)
        await page.goto("/desk")
        await page.locator(".ladder .ag-cell-focus").wait_for(timeout=120_000)


async def _cpu_pct(processes: Sequence[psutil.Process], seconds: float) -> list[float]:
    await asyncio.sleep(_SETTLING_S)
    before = [sum(each.cpu_times()[:2]) for each in processes]
    await asyncio.sleep(seconds)
    return [100 * (sum(each.cpu_times()[:2]) - was) / seconds for each, was in zip(processes, before, strict=True)]


async def _measure(folder: Path, seconds: float) -> int:
    async with AsyncExitStack() as stack:
        playwright = await stack.enter_async_context(async_playwright())
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        stack.push_async_callback(browser.close)
        processes = []
        for desks in (1, _DESKS):
            (own := folder / str(desks)).mkdir()
            api_url, market = stack.enter_context(_running(own, "demo", "--pace", "900", "--warm-up", "1"))
            url, portal = stack.enter_context(_running(own, "serve", "portal", SEEM_API_URL=api_url))
            await asyncio.sleep(_WARM_UP_S)
            accounts = read_credentials(own / "seem-demo" / "demo-credentials.json")
            await _open_desks(browser, url, islice(cycle(each for each in accounts if each.role == "trader"), desks))
            processes += [portal, market]
        shares = await _cpu_pct(processes, seconds)
    one, many = shares[:2], shares[2:]
    print_heading(["Desks", "The portal, % of a core", "The market, % of a core"])
    for desks, used in ((1, one), (_DESKS, many)):
        print_row([str(desks), *(f"{each:.1f}" for each in used)])
    ratios = {"the portal": many[0] / one[0], "the portal and the market": sum(many) / sum(one)}
    return print_verdicts(
        [
            (ratio <= _MOST_GROWTH, f"{name}: {ratio:.1f}× the CPU; target {_MOST_GROWTH}×")
            for name, ratio in ratios.items()
        ]
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=900, help="to measure for; by default, a whole interval")
    with tempfile.TemporaryDirectory(prefix="seem-bench-") as name:
        return asyncio.run(_measure(Path(name), parser.parse_args().seconds))


if __name__ == "__main__":
    sys.exit(main())
