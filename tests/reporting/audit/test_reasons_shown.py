import csv
import io

from seem_market.intervals import INTERVAL, cutoff_at
from seem_market.reasons import explanation
from tests.harness import START, accepted, order


def reasons_in(records):
    return {each["id"]: (each["reason"] or None, each["explanation"] or None) for each in records}


async def test_an_orders_record_event_and_report_give_one_reason_and_a_buyer_never_hears_of_a_cap(new_market):
    market = new_market()
    await market.start_open(without=("identity", "tagging"))
    seller, buyer = market.trader("P2"), market.trader("P3")
    accepted(await seller.send("PUT", "/profile", {"counterparties": ["P1", "P3", "P4"], "price_cap_areas": ["BA3"]}))
    capped = await seller.post("/orders", order(price="21.37", max_price="21.37"))
    crossing = await buyer.post("/orders", order("bid", price="60.00"))
    too_late = await buyer.post("/orders", order("bid", interval_start=(START + INTERVAL).isoformat()))
    await market.clear()
    market.clock.time = cutoff_at(START + INTERVAL)
    await market.outcome(START + INTERVAL)
    await market.settle()

    missed = ("missed", "The interval was missed, so nothing cleared.")
    for trader, expected in [
        (seller, {capped["id"]: ("price_cap", explanation("price_cap", "offer"))}),
        (buyer, {crossing["id"]: ("price", explanation("price", "bid")), too_late["id"]: missed}),
    ]:
        events = [each["data"] for each in await trader.items("/events") if each["type"] == "order.uncleared"]
        export = await trader.send("GET", "/reports/bids-and-offers", format="csv")
        rows = csv.DictReader(io.StringIO(export.content.decode("utf-8-sig")))
        assert reasons_in(await trader.items("/orders")) == reasons_in(events) == expected
        assert reasons_in(await trader.items("/reports/bids-and-offers")) == reasons_in(rows) == expected
    assert "21.37" not in export.text
