import json

from tests.harness import START, at, refused


async def test_a_trader_sees_its_own_side_and_nothing_of_the_other_order(new_market):
    market = new_market()
    await market.start_open()
    placed = await market.submit_example()
    await market.clear()

    [sale] = await market.trader("P2").items("/exchanges", interval_start=START)
    [full] = await market.user("auditor").items("/exchanges", order=placed["P2"]["id"])
    assert sale == {
        "id": full["id"],
        "interval_start": "2026-07-15T19:15:00Z",
        "tag_deadline": "2026-07-15T19:05:00Z",
        "side": "offer",
        "order": placed["P2"]["id"],
        "client_order_id": None,
        "seller": "P2",
        "buyer": "P3",
        "source": "BA1.GEN",
        "sink": "BA3.LOAD",
        "mw": 24,
        "path": ["PTP1/BA1-BA2", "PTP2/BA1-BA3", "PTP3/BA2-BA3"],
        "price": "48.06",
        "amount": "288.36",
        "benefit": full["seller_benefit"],
        "loss_charges": [
            {"provider": "PTP1", "payer": "seller", "amount": "9.00"},
            {"provider": "PTP2", "payer": "seller", "amount": "5.27"},
        ],
    }
    assert (full["bid"], full["seller_benefit"], full["buyer_benefit"]) == (placed["P3"]["id"], "64.10", "64.12")

    purchases = await market.trader("P3").items("/exchanges")
    assert [each.keys() for each in purchases] == [sale.keys()] * 2
    for hidden in (placed["P1"]["id"], placed["P2"]["id"], '"35.00"', '"40.00"', '"64.10"'):
        assert hidden not in json.dumps(purchases)

    assert await market.trader("P4").items("/exchanges") == []
    assert await market.trader("P3").items("/exchanges", order=placed["P2"]["id"]) == []
    assert await market.admin.items("/exchanges", interval_start=at("14:30")) == []
    assert refused(await market.trader("P4").send("GET", "/exchanges", participant="P3"))[0] == "forbidden"
