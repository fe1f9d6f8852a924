"""Places one order in each of some coming intervals, and follows the event feed until they are all decided.

export SEEM_URL=http://127.0.0.1:8000 SEEM_CLIENT_ID=... SEEM_CLIENT_SECRET=...
python examples/bot.py offer TVA.GEN 20 18.50 --intervals 4
"""

import argparse
import os
import sys
import time
import uuid
from datetime import datetime, timedelta
from typing import Any

import httpx

INTERVAL = timedelta(minutes=15)
TRIES = 6
UNDECIDED = ("order.accepted", "order.changed")


class Market:
    def __init__(self) -> None:
        self.http = httpx.Client(base_url=f"{os.environ['SEEM_URL']}/api/v1", timeout=30)
        self.client = os.environ["SEEM_CLIENT_ID"], os.environ["SEEM_CLIENT_SECRET"]

    def call(self, method: str, path: str, **request: Any) -> Any:
        """Every try has the same key, so a write happens once even if an answer is lost."""
        key = {"Idempotency-Key": str(uuid.uuid4())}
        for attempt in range(TRIES):
            try:
                answer = self.http.request(method, path, headers=key, **request)
                if answer.status_code == 401:
                    self.sign_in()
                    continue
                if answer.status_code not in (429, 503):
                    return checked(answer)
            except httpx.TransportError as error:
                print(f"No answer: {error}", file=sys.stderr)
            time.sleep(2**attempt)
        sys.exit(f"{method} {path} failed {TRIES} times.")

    def sign_in(self) -> None:
        token = checked(self.http.post("/token", data={"grant_type": "client_credentials"}, auth=self.client))
        self.http.headers["Authorization"] = f"Bearer {token['access_token']}"


def checked(answer: httpx.Response) -> Any:
    if answer.is_error:
        sys.exit("{code}: {detail}".format_map(answer.json()))
    return answer.json()


def trade(market: Market, terms: dict[str, Any], intervals: int) -> None:
    start = datetime.fromisoformat(market.call("GET", "/clock")["first_open_interval"]) + INTERVAL  # clear of the gate
    span = {"interval_start": start.isoformat(), "interval_end": (start + intervals * INTERVAL).isoformat()}
    placed = market.call("POST", "/orders/ranges", json=terms | span)
    own = {order["id"] for order in placed["items"]}
    print(f"Placed {len(own)} from {start:%H:%M} UTC.", *placed["warnings"], flush=True)

    # An order's result and its matches can come in either order.
    waiting, unheard_mw, cursor = set(own), 0, "0"
    while waiting or unheard_mw:
        page = market.call("GET", "/events", params={"cursor": cursor, "limit": 1000})
        for event in page["items"]:
            data = event["data"]
            if event["type"] == "exchange.matched" and data["order"] in own:
                unheard_mw -= data["mw"]
                print("{interval_start} {mw} MW from {seller} to {buyer} at ${price}".format_map(data), flush=True)
            elif event["type"] not in UNDECIDED and data.get("id") in waiting:
                waiting.remove(data["id"])
                unheard_mw += data.get("matched_mw", 0)
                print(data["interval_start"], data["status"], data.get("explanation") or "", flush=True)
        cursor = page["cursor"]
        if page["next"] is None:
            time.sleep(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("side", choices=["bid", "offer"])
    parser.add_argument("location")
    parser.add_argument("mw", type=int)
    parser.add_argument("price")
    parser.add_argument("--intervals", type=int, default=1)
    options = vars(parser.parse_args())
    count = options.pop("intervals")
    trade(Market(), options, count)
