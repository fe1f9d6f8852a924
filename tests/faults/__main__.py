"""Real processes under order load and faults. Exits 1 if anything is lost, doubled, or does not recover."""

import argparse
import logging
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random
from signal import SIGINT, SIGKILL, SIGQUIT, SIGTERM

import stamina
import uvloop

from benchmarks.live import FIRST_INTERVAL, live_market
from seem_cli.hosting.services import SERVICES
from seem_cli.local.cluster import Cluster, local_parts
from seem_market.intervals import INTERVAL
from tests.faults.floods import SHORT_LIMITS, flood, flood_alone
from tests.faults.records import disagreements, read_records
from tests.faults.rounds import CALLS, Rounds

NAMES = [service.name for service in SERVICES]
IN_THE_WAY = ["intake", "transmission", "scheduler", "engine", "tagging", "reporting"]  # from an order to its report
MOMENTS = ["at random", "at the gate"]
KINDS = ["lost", "refused but kept", "twice", "outcome", "behaviour"]


def plan(rng, is_short, replicas):
    if is_short and replicas > 1:
        return [("kill", "intake", "at the gate"), ("kill", "engine", "mid-solve"), ("stall", "engine", "before")]
    if is_short:
        faults = [("kill", name, rng.choice(list(CALLS) if name == "tagging" else MOMENTS)) for name in IN_THE_WAY]
        faults += [("restart_broker", SIGKILL, "at the gate"), ("restart_database", SIGQUIT, "at the gate")]
    else:
        faults = [("kill", name, moment) for name in NAMES for moment in MOMENTS]
        faults += [("kill", "engine", "mid-solve")] * 2 + [("kill", "intake", "at the gate")] * 2
        faults += [*(("kill", "tagging", moment) for moment in CALLS), ("terminate", "tagging", "mid-request")]
        faults += [("terminate", "intake", "at the gate"), ("terminate", "engine", "mid-solve")]
        faults += [("restart_broker", SIGKILL, "at the gate"), ("restart_broker", SIGTERM, "at random")]
        faults += [("restart_database", SIGQUIT, "at the gate"), ("restart_database", SIGINT, "at random")]
        faults += [("stall", name, "before") for name in ("engine", "intake", "transmission", "scheduler")]
        faults += [("stall", "engine", "mid-solve")]
    faults.append(("repeat_and_garble",))
    rng.shuffle(faults)
    return faults


async def run(folder, rng, is_short, replicas, counts):
    with local_parts(folder) as (postgres, kafka):
        has_flood = is_short and replicas == 1  # which saves starting a market for it
        cluster = Cluster(folder, postgres.url, kafka.address, replicas, **(SHORT_LIMITS if has_flood else {}))
        async with live_market(cluster, timeout_s=3) as market:
            rounds, faults = (
                Rounds(market, postgres, kafka, rng),
                [("nothing",), *plan(rng, is_short, replicas), ("nothing",)],
            )
            starts = [FIRST_INTERVAL + n * INTERVAL for n in range(len(faults))]
            for start, fault in zip(starts, faults, strict=True):
                began_s = time.monotonic()
                outcome = await rounds.play(start, *fault)
                words = ", ".join(getattr(each, "name", each) for each in fault)
                print(
                    f"{replicas} of each service; {words}: {outcome} ({time.monotonic() - began_s:.0f} s)", flush=True
                )
                counts[f"intervals {outcome}"] += 1
            await market.settle()
            records = await read_records(market, starts)
            if has_flood:
                rounds.faults += await flood(market, rng, is_short)
            exits = cluster.stop()
    counts.update({f"faults: {kind}": n for kind, n in rounds.injected.items()})
    counts.update({f"writes {verdict}": n for verdict, n in rounds.traders.answers.items()})
    counts.update({"reservations": len(records.reservations), "tags": len(records.implemented)})
    counts.update({"exchanges": len(records.exchanges), "dead letters": len(records.dead_letters)})
    found = [*rounds.faults, *disagreements(rounds.traders.log, records)]
    found += [("behaviour", f"{name} exited {code} on SIGTERM") for name, code in exits.items() if code]
    if rounds.traders.answers["server error"]:
        found.append(("behaviour", "intake answered 500"))
    if not records.exchanges or bool(records.dead_letters) != bool(rounds.injected["undecodable message"]):
        found.append(("behaviour", "the run made no exchange, or its garbage did not become dead letters"))
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--short", action="store_true", help="each kind of fault once")
    parser.add_argument("--flood", action="store_true", help="only the flood")
    parser.add_argument("--no-flood", action="store_true", help="leave the flood out of the long run")
    arguments = parser.parse_args()
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    stamina.instrumentation.set_on_retry_hooks([])
    rng, counts, found = Random(arguments.seed), Counter(), []
    logs = Path(tempfile.mkdtemp(prefix="seem-faults-"))
    print(f"Seed {arguments.seed}. After a failure, the logs stay in {logs}", flush=True)
    for replicas in () if arguments.flood else (1, 2):
        found += uvloop.run(run(logs / str(replicas), rng, arguments.short, replicas, counts))
    if arguments.flood or not (arguments.short or arguments.no_flood):
        found += uvloop.run(flood_alone(logs / "flood", rng, arguments.short))
    print(*(f"{n:7,}  {name}" for name, n in sorted(counts.items())), sep="\n")
    print("Disagreements:", ", ".join(f"{kind} {sum(each == kind for each, _ in found)}" for kind in KINDS))
    for kind, sentence in found[:30]:
        print(f"FAIL {kind}: {sentence}")
    if not found:
        shutil.rmtree(logs)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
