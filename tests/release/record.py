"""Records the installed code as a release: `python -m tests.release.record NAME`."""

import argparse
import asyncio
import json
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack, aclosing
from pathlib import Path

import pytest

from seem_cli.commands.backup import back_up
from seem_cli.local.postgres import LocalPostgres
from seem_common.clock import open_fast_clock
from seem_common.db.database import Database
from seem_common.settings import Settings
from seem_market.network import Network
from seem_sandbox.grid.server import open_grid
from seem_sandbox.manual_clock import ManualClock
from tests.harness import ATC_MW, BEGINNING, MAP, Market
from tests.notifier.listeners import Listeners
from tests.release import fields, names, stored


async def run_market(data_dir, database_url=None):
    """Returns what the API showed at the end."""
    data_dir.mkdir()
    offered_mw = ATC_MW | {"PTP1/BA1-BA3": 0, "PTP3/BA1-BA3": 0}
    async with open_grid(Network.model_validate(MAP), lambda hour: offered_mw) as grid:
        connections = grid.write_connections(data_dir / "connections.json")
        settings = Settings(
            data_dir=data_dir, database_url=database_url, connections_file=connections, **stored.SETTINGS
        )
        market = Market(settings, ManualClock(BEGINNING))
        try:
            secret = await stored.trade(market, grid)
            answers = await stored.answers(market)
        finally:
            await market.stop()
    async with aclosing(Database("clock", settings)) as database:
        await (await open_fast_clock(database, BEGINNING)).run_to(market.clock.time, 0)
    return {"throw_away_webhook_secret": secret, "answers": answers}


def store_on_sqlite(scratch, contents):
    shown = asyncio.run(run_market(scratch / "sqlite"))
    (contents / "sqlite.json").write_text(json.dumps(shown))
    (scratch / "sqlite" / "token-secret").unlink()
    back_up(Settings(data_dir=scratch / "sqlite"), contents / "sqlite")
    export = ["replay", stored.WASH.isoformat(), "--data-dir", scratch / "sqlite", "--export", contents / "export"]
    subprocess.run([sys.executable, "-m", "seem_cli", *export], check=True, timeout=120)


def store_on_postgresql(scratch, contents):
    """The dump is plain SQL, so that the tests can load it with no client program."""
    with ExitStack() as stack:
        server = LocalPostgres(scratch)
        stack.callback(server.close)
        server.start()
        shown = asyncio.run(run_market(scratch / "postgresql", server.url))
        dump = [server.programs / "pg_dump", "--inserts", "--no-owner", "--no-privileges", server.url]
        lines = subprocess.run(dump, check=True, capture_output=True, text=True, timeout=120).stdout.splitlines(True)
    (contents / "postgresql.json").write_text(json.dumps(shown))
    for_psql = ("\\restrict ", "\\unrestrict ")
    (contents / "postgresql.sql").write_text("".join(line for line in lines if not line.startswith(for_psql)))


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def record(folder):
    lists = {name: fields.to_text(read()) for name, read in fields.LISTS.items()}
    lists["names"] = names.to_text()
    lists["migrations"] = "".join(f"{digest}  {name}\n" for name, digest in stored.migration_digests().items())
    with tempfile.TemporaryDirectory() as temporary, pytest.MonkeyPatch.context() as patch:
        Listeners(patch)
        scratch, contents = Path(temporary), Path(temporary, "contents")
        contents.mkdir()
        store_on_sqlite(scratch, contents)
        store_on_postgresql(scratch, contents)
        lists["feed"] = fields.to_text(fields.feed(stored.feed_bodies(contents / "sqlite")))
        folder.mkdir()
        with tarfile.open(folder / "market.tar.xz", "w:xz") as archive:
            archive.add(contents, ".", filter=without_owner)
    for name, text in lists.items():
        (folder / f"{name}.txt").write_text(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="The release's commit or version.")
    folder = Path(__file__).with_name(parser.parse_args().name)
    if folder.exists():
        parser.error(f"{folder.name} is recorded already, and a record is never made again")
    record(folder)
