"""Places one order in each of some coming intervals, and follows the event feed until they are all decided.

export SEEM_URL=http://127.0.0.1:8000 SEEM_CLIENT_ID=trader-p01 SEEM_CLIENT_SECRET=...
python examples/bot.py offer SOCO.GEN 20 18.50 --intervals 4
"""

import argparse
import os
import sys
from datetime import timedelta
from typing import Any

from seem_client import Client, SeemError

INTERVAL = timedelta(minutes=15)
UNDECIDED = ("order.accepted", "order.changed")


def trade(market: Client, terms: dict[str, Any], intervals: int) -> None:
    start = market.clock.get().first_open_interval + INTERVAL  # clear of the gate
    placed = market.orders.submit_range(**terms, interval_start=start, interval_end=start + intervals * INTERVAL)
    own = {order.id for order in placed.items}
    print(f"Placed {len(own)} from {start:%H:%M} UTC.", *placed.warnings, flush=True)

    # An order's result and its matches can come in either order.
    waiting, unheard_mw = set(own), 0
    for event in market.events.follow():
        if event.type == "exchange.matched" and event.data.order in own:
            match = event.data
            unheard_mw -= match.mw
            print(f"{match.interval_start:%H:%M} {match.mw} MW from {match.seller} to {match.buyer} at ${match.price}")
        elif event.type.startswith("order.") and event.type not in UNDECIDED and event.data.id in waiting:
            order = event.data
            waiting.remove(order.id)
            if event.type == "order.cancelled":  # it has no result
                print(f"{order.interval_start:%H:%M} cancelled")
            else:
                unheard_mw += order.matched_mw or 0
                print(f"{order.interval_start:%H:%M} {order.status}", order.explanation or "")
        if not waiting and not unheard_mw:
            return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("side", choices=["bid", "offer"])
    parser.add_argument("location")
    parser.add_argument("mw", type=int)
    parser.add_argument("price")
    parser.add_argument("--intervals", type=int, default=1)
    options = vars(parser.parse_args())
    count = options.pop("intervals")
    with Client(os.environ["SEEM_URL"], os.environ["SEEM_CLIENT_ID"], os.environ["SEEM_CLIENT_SECRET"]) as client:
        try:
            trade(client, options, count)
        except SeemError as error:
            sys.exit(str(error))
