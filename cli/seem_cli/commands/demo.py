"""`seem demo`: the market with simulated traders and providers, on a fast clock."""

import asyncio
import sys
import tempfile
from contextlib import AsyncExitStack, aclosing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

from seem_cli.hosting.distributed import open_distributed_market
from seem_cli.hosting.embedded import Market, open_market
from seem_cli.hosting.runner import say
from seem_client import SeemError
from seem_common.auth.credentials import Credentials, read_credentials, write_credentials
from seem_common.clock import FastClock, open_fast_clock
from seem_common.db.database import Database
from seem_common.runtime import Runtime
from seem_common.settings import Settings, StartupError
from seem_identity.store import provision
from seem_market.intervals import MARKET_ZONE, gate_at, interval_containing, read_instant, to_mwh
from seem_market.values import shown
from seem_sandbox.auction_simulation import AuctionSimulation
from seem_sandbox.client import Client, SimulationError, connect
from seem_sandbox.demo_loop import IntervalReport, run_intervals, wait_for_certificate
from seem_sandbox.grid.server import SandboxGrid
from seem_sandbox.simulation import Simulation, make_credentials, open_simulated_grid


@dataclass
class _Totals:
    intervals: int = 0
    cleared: int = 0
    exchanges: int = 0
    matched_mw: int = 0
    benefit: Decimal = Decimal(0)

    def add(self, report: IntervalReport) -> None:
        self.intervals += 1
        if report.outcome == "cleared":
            self.cleared += 1
        self.exchanges += report.exchange_count
        self.matched_mw += report.matched_mw
        self.benefit += report.total_benefit


def read_start(text: str) -> datetime:
    """A time with no offset is Central. Raises ValueError, also for one that the clocks repeat or skip."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{shown(text)} is not a time such as 2026-11-01T00:30") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=MARKET_ZONE)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError("the clocks repeat or skip that hour. Add an offset, such as -05:00")
    return read_instant(moment)


async def run_demo(
    settings: Settings,
    stop: asyncio.Event,
    intervals: int | None,
    pace_s: float,
    distributed: bool,
    start: datetime | None = None,
    warm_up: timedelta = timedelta(0),
) -> int:
    """A new demo's clock begins `warm_up` before `start`, which is by default now."""
    path = settings.data_dir / "demo-credentials.json"
    beginning = interval_containing(start or datetime.now(UTC)) - warm_up
    totals = _Totals()
    failed = False

    async def make_accounts(identity: Runtime) -> None:
        await provision(identity, _credentials(path))

    async def open_clock(database: Database) -> FastClock:
        clock = await open_fast_clock(database, beginning)
        if start and clock.started_at != beginning:
            began, asked = (f"{at.astimezone(MARKET_ZONE):%Y-%m-%d %H:%M %Z}" for at in (clock.started_at, beginning))
            raise StartupError(
                f"{settings.data_dir} holds a demo that began at {began}, but this one would begin at {asked}, "
                f"which is --start less a --warm-up of {warm_up / timedelta(hours=1):g}. "
                "Leave out --start to go on with the stored demo, or give a new --data-dir."
            )
        # By now the data directory is ours, and no service has called the grid. A distributed demo keeps nothing.
        if not distributed:
            grid.remember_in(settings.data_dir / "sandbox.db", is_new=await clock.now() == clock.started_at)
        return clock

    def one_of_each_role() -> list[Credentials]:
        return [each for each in read_credentials(path) if each.entity in (None, "P01", "SOCO")]

    opening = open_distributed_market if distributed else open_market
    async with AsyncExitStack() as stack:
        grid = await stack.enter_async_context(open_simulated_grid())
        # Whatever the settings say, a demo speaks only to the sandbox.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seem-")))
        settings = settings.model_copy(update={"connections_file": grid.write_connections(folder / "connections.json")})
        market = await stack.enter_async_context(opening(settings, open_clock, make_accounts, one_of_each_role))
        grid.authority.market_url = market.url
        say(f"The demo market is running at {market.url}, with its API described at {market.url}/docs")
        say(f"Credentials for every role are in {path}. Press Ctrl-C to stop.\n")
        playing = asyncio.create_task(_play(market, grid, read_credentials(path), intervals, pace_s, warm_up, totals))
        stopped = asyncio.create_task(stop.wait())
        await asyncio.wait([playing, stopped], return_when=asyncio.FIRST_COMPLETED)
        playing.cancel()
        stopped.cancel()
        await asyncio.wait([playing, stopped])
        try:
            if not playing.cancelled():
                playing.result()
        except (SimulationError, SeemError) as error:
            print(f"The simulation stopped: {error}", file=sys.stderr)
            failed = True

    say(
        f"\n{totals.cleared} of {intervals or totals.intervals} intervals cleared: {totals.exchanges:,} exchanges, "
        f"{to_mwh(totals.matched_mw):,} MWh, ${totals.benefit:,.2f} of benefit."
    )
    return int(failed or (intervals is not None and totals.cleared < intervals))


def _credentials(path: Path) -> list[Credentials]:
    """Those in the file are kept, so that a restart locks nobody out. Any that it lacks are made."""
    kept = read_credentials(path) if path.exists() else []
    present = {(each.role, each.entity) for each in kept}
    credentials = kept + [each for each in make_credentials() if (each.role, each.entity) not in present]
    write_credentials(path, credentials)
    return credentials


async def _play(
    market: Market[FastClock],
    grid: SandboxGrid,
    credentials: list[Credentials],
    intervals: int | None,
    pace_s: float,
    warm_up: timedelta,
    totals: _Totals,
) -> None:
    async with connect(market.url) as http:
        simulation, auctions = Simulation(http, credentials, grid), AuctionSimulation(http, credentials, say)
        auditor, previous = Client(http, next(each for each in credentials if each.role == "auditor")), None
        async with aclosing(run_intervals(simulation, market.clock, pace_s, auctions, warm_up)) as reports:
            async for report in reports:
                say(_line(report))
                totals.add(report)
                if warm_up and gate_at(report.interval_start) == market.clock.started_at + warm_up:
                    say(f"\nThe warm-up is over. From now on, an interval takes about {pace_s:g} seconds.\n")
                if totals.intervals == intervals:
                    await wait_for_certificate(auditor, report, say)
                    return
                if previous:  # its interval ends at the next gate, and an audit then fails it if it has no proof
                    try:
                        await wait_for_certificate(auditor, previous, say)
                    except (SimulationError, SeemError) as error:
                        say(f"{error} The demo goes on.")
                previous = report


def _line(report: IntervalReport) -> str:
    price = "" if report.average_price is None else f"  average ${report.average_price}/MWh"
    gap = "" if report.upper_bound is None else f"  within a gap, upper bound ${report.upper_bound:,}"
    return (
        f"{report.interval_start.astimezone(MARKET_ZONE):%Y-%m-%d %H:%M %Z}  {report.outcome}  "
        f"{report.order_count:3} orders  {report.exchange_count:3} exchanges  "
        f"{report.implemented_count:3} implemented  {report.matched_mw:5,} MW"
        f"{price}  benefit ${report.total_benefit:,.2f}{gap}"
    )
