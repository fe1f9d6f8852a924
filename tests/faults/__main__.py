"""Real processes under order load and faults. Exits 1 if anything is lost, doubled, or does not recover."""

import argparse
import asyncio
import logging
import math
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

import stamina
import uvloop

from benchmarks.live import FIRST_INTERVAL, live_market
from seem_market.intervals import INTERVAL
from tests.faults.auction import auction_disagreements, read_auction_records
from tests.faults.breakdowns import BREAKDOWNS, Breakdowns
from tests.faults.floods import SHORT_LIMITS, flood, flood_alone
from tests.faults.plans import has_storm, long_parts, short_parts
from tests.faults.records import disagreements, read_published, read_records
from tests.faults.rounds import GARBAGE
from tests.faults.servers import open_servers
from tests.faults.storm import SMALL_FAULTS

KINDS = ["lost", "refused but kept", "twice", "outcome", "behaviour"]
_LONG_RUN, _SHORT_STORMS = 1000, 33


@dataclass
class Tally:
    injected: Counter = field(default_factory=Counter)
    counts: Counter = field(default_factory=Counter)
    found: list = field(default_factory=list)

    def add(self, other):
        self.injected += other.injected
        self.counts += other.counts
        self.found += other.found

    def report(self, title, began_s):
        print(f"\n{title}", *(f"{n:7,}  {name}" for name, n in (+self.injected).most_common()), sep="\n")
        if self.injected.keys() & SMALL_FAULTS.keys():
            print(*(f"{0:7}  {name}\n" for name in SMALL_FAULTS if not self.injected[name]), sep="", end="")
        print("Beside them:", "; ".join(f"{name} {n:,}" for name, n in sorted(self.counts.items())))
        print("Disagreements:", ", ".join(f"{kind} {sum(each == kind for each, _ in self.found)}" for kind in KINDS))
        for kind, sentence in self.found[:30]:
            print(f"FAIL {kind}: {sentence}")
        verdict, took_s = "FAILED" if self.found else "passed", time.monotonic() - began_s
        print(f"{title}: {verdict}, with {self.injected.total():,} faults in {took_s:.0f} s.\n", flush=True)


async def run(part, folder, rng, wanted, tally):
    async with open_servers(folder, part.brokers, part.has_standby, ("fill_disk",) in part.faults) as servers:
        cluster = servers.new_cluster(part.replicas, bool(wanted), **(SHORT_LIMITS if part.has_flood else {}))
        async with live_market(cluster, timeout_s=3) as market:
            rounds = Breakdowns(market, servers, rng)
            tally.injected, tally.found = rounds.injected, rounds.faults
            await play(rounds, [("nothing",), *part.faults, ("nothing",)], wanted, tally)
            await market.settle()
            await compare(rounds, tally)
            if part.has_flood:
                tally.found += await flood(market, rng, is_short=True)
            for name, code in (await asyncio.to_thread(cluster.stop)).items():
                rounds.expect(code == 0, f"{name} exited {code} on SIGTERM")
            rounds.expect(rounds.injected.total() >= wanted, f"fewer than {wanted} faults hit")


async def play(rounds, faults, wanted, tally):
    """Storms make up the difference between the large faults and the number that is wanted."""
    for n, fault in enumerate(faults):
        began_s, words = time.monotonic(), ", ".join(getattr(each, "name", each) for each in fault)
        left = wanted - rounds.injected.total() - sum(each != ("nothing",) for each in faults[n:])
        small = math.ceil(max(left, 0) / sum(map(has_storm, faults[n:]))) if has_storm(fault) else 0
        if fault[0] in BREAKDOWNS:
            words += f" ({await getattr(rounds, fault[0])()})"
            fault = ("nothing",)
        outcome = await rounds.play(*fault, small_faults=small)
        tally.counts[f"intervals {outcome}"] += 1
        progress = f"{rounds.injected.total():4} faults, {time.monotonic() - began_s:3.0f} s"
        print(f"{progress}: {words}{f', in a storm of {small}' * bool(small)}: {outcome}", flush=True)


async def compare(rounds, tally):
    market, auction_traders = rounds.market, rounds.auction_traders
    starts = [FIRST_INTERVAL + n * INTERVAL for n in range((rounds.start - FIRST_INTERVAL) // INTERVAL)]
    published = rounds.published + await read_published(market)
    records = await read_records(market, starts, published)
    auction = await read_auction_records(market, auction_traders.auctions, published)
    tally.found += disagreements(rounds.traders.log, records)
    tally.found += auction_disagreements(auction_traders.log, auction_traders.limits, auction)
    answers = rounds.traders.answers + auction_traders.answers
    tally.counts.update({f"writes {verdict}": n for verdict, n in answers.items()})
    tally.counts.update({"reservations": len(records.reservations), "tags": len(records.implemented)})
    tally.counts.update({"exchanges": len(records.exchanges), "dead letters": len(records.dead_letters)})
    tally.counts.update({"auctions": len(auction.outcomes), "awards": len(auction.awards)})
    tally.counts["feed events"] += sum(map(len, records.feeds.values()))
    rounds.expect(not answers["server error"], "intake answered 500")
    rounds.expect(records.exchanges, "the run made no exchange")
    rounds.expect(auction.awards or not any(each["result"] for each in auction.outcomes), "the run made no award")
    rounds.expect(records.dead_letters or not rounds.injected[GARBAGE], "the garbage did not become dead letters")


def read_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--faults", type=int, help=f"how many in all the parts together; {_LONG_RUN} by default")
    parser.add_argument("--part", type=int, choices=range(1, 5), help="only this part, with its share of the faults")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="only these large faults, as the progress names them")
    parser.add_argument("--short", action="store_true", help="the run that CI makes")
    parser.add_argument("--flood", action="store_true", help="only the flood")
    return parser.parse_args()


def main():
    arguments = read_arguments()
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    stamina.instrumentation.set_on_retry_hooks([])
    seed, whole, began_s = arguments.seed, Tally(), time.monotonic()
    parts = (short_parts if arguments.short else long_parts)(Random(seed))
    total = arguments.faults if arguments.faults is not None else _SHORT_STORMS if arguments.short else _LONG_RUN
    chosen = {n: part.only(arguments.only) if arguments.only else part for n, part in enumerate(parts, 1)}
    chosen = {n: part for n, part in chosen.items() if part.faults and arguments.part in (None, n)}
    if not chosen:
        sys.exit("No part has such a fault.")
    logs = Path(tempfile.mkdtemp(prefix="seem-faults-"))
    print(f"Seed {seed}. After a failure, the logs stay in {logs}", flush=True)
    if arguments.flood:
        chosen, whole.found = {}, uvloop.run(flood_alone(logs / "flood", Random(seed), arguments.short))
    for number, part in chosen.items():
        title, tally, part_began_s = f"Part {number}, {part.about}", Tally(), time.monotonic()
        print(title, flush=True)
        wanted = math.ceil(total * part.share_pct / 100)
        try:
            uvloop.run(run(part, logs / str(number), Random(f"{seed} {number}"), wanted, tally))
        except Exception as error:  # the other parts can still run
            traceback.print_exc()
            tally.found.append(("behaviour", f"part {number} ended early: {error!r}"))
        tally.report(title, part_began_s)
        whole.add(tally)
    if len(chosen) != 1:
        whole.report("The whole run", began_s)
    if not whole.found:
        shutil.rmtree(logs)
    return 1 if whole.found else 0


if __name__ == "__main__":
    sys.exit(main())
