"""A month's workbook of all bids and offers, against the first release's. Exits 1 if the target is missed."""

import argparse
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

from pydantic import SecretStr

from benchmarks.reports import serving
from benchmarks.tables import print_verdicts
from benchmarks.timed_side import CHECKOUT
from seem_common.settings import Settings

_RELEASE = "b07bdad"
_LEAST_SPEEDUP = 3
# The release fills the store, so that both sides read the same rows. Today's code migrates its own copy.
_FILL = """
import asyncio, datetime, sys
from benchmarks.reports import REPORTING, Database, Settings, fill, migrate

async def main(folder, days):
    database = Database("reporting", Settings(data_dir=folder, database_url=None))
    await migrate(database, REPORTING.all_tables)
    await fill([database], [datetime.date(2026, 7, n + 1) for n in range(int(days))])
    await database.aclose()

asyncio.run(main(*sys.argv[1:]))
"""


def _check_out(folder: Path) -> dict[str, str]:
    """Returns the variables under which Python imports the release."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=CHECKOUT, timeout=60)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True, timeout=60)
    packages = [folder, folder / "cli", folder / "sandbox", *folder.glob("libs/*"), *folder.glob("services/*")]
    return {"PYTHONPATH": os.pathsep.join(map(str, packages)), "PYTHONSAFEPATH": "1"}


def _time_workbook(store: Path, days: int, variables: dict[str, str]) -> float:
    settings = Settings(data_dir=store, database_url=None, token_secret=SecretStr(secrets.token_hex(32)))
    span = {"from": date(2026, 7, 1), "to": date(2026, 7, days)}
    with serving(settings, variables) as server:
        seconds, size = server.download("bids-and-offers", ("auditor", None), format="xlsx", **span)
    print(f"{store.name}: {size / 2**20:.1f} MB in {seconds:.1f} s", flush=True)
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=31, choices=range(1, 32), metavar="N", help="up to 31")
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory(prefix="seem-bench-") as name:
        release, store = _check_out(Path(name, "code")), Path(name, _RELEASE)
        store.mkdir()
        subprocess.run(
            [sys.executable, "-c", _FILL, store, str(days)], env=os.environ | release, check=True, timeout=1800
        )
        today_s = _time_workbook(shutil.copytree(store, Path(name, "today")), days, {})
        speedup = _time_workbook(store, days, release) / today_s
    return print_verdicts(
        [(speedup >= _LEAST_SPEEDUP, f"{speedup:.1f}× as fast as {_RELEASE}; target {_LEAST_SPEEDUP}×")]
    )


if __name__ == "__main__":
    sys.exit(main())
