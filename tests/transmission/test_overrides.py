from tests.harness import MAP, accepted, at, refused, span

SEGMENT = "PTP1/BA1-BA2"


async def upload(market, text, **query):
    return await market.provider("PTP1").send("POST", "/atc/uploads", content=text, content_type="text/csv", **query)


async def overrides(market, count=8, **query):
    rows = await market.admin.items("/atc", interval_start=at("15:00"), intervals=count, id=SEGMENT, **query)
    return [each["override_mw"] for each in rows]


async def test_a_sheet_sets_and_clears_overrides_and_a_dry_run_stores_nothing(intake_market):
    hourly = f"Segment;Date;HE;Qtr;Override (MW);Why\n{SEGMENT};7/15/2026;16;;40,5;x\n{SEGMENT};7/15/2026;17;2;0;\n"
    preview = accepted(await upload(intake_market, hourly, dry_run=True))
    assert ([each["row"] for each in preview["items"]], preview["ignored_columns"]) == ([2, 3], ["Why"])
    assert await overrides(intake_market) == [None] * 8

    accepted(await upload(intake_market, hourly))
    assert await overrides(intake_market) == [40, 40, 40, 40, None, 0, None, None]
    accepted(await upload(intake_market, f"id,start,end,mw\n{SEGMENT},2026-07-15 15:15,2026-07-15 15:45,Clear"))
    assert await overrides(intake_market) == [40, None, None, 40, None, 0, None, None]


async def test_a_bad_sheet_names_every_row_and_stores_nothing(intake_market):
    rows = [
        f"{SEGMENT},2026-07-15 {rest}" for rest in ("15:00,8", "15:00,9", "14:00,8", "15:20,8", "15:30,-", "15:45,x")
    ]
    answer = await upload(intake_market, "\n".join(["id,start,mw", *rows, "NOWHERE,2026-07-15 15:00,8"]))
    assert refused(answer)[0] == "invalid_file"
    places = [(each["row"], each["column"]) for each in answer.json()["errors"]]
    assert places == [(3, "id"), (4, "start"), (5, "start"), (6, "mw"), (7, "mw"), (8, "id")]
    assert refused(await upload(intake_market, "id,start,mw\nPTP3/BA2-BA3,2026-07-15 15:00,8"))[0] == "forbidden"
    assert await overrides(intake_market, 1) == [None]


async def test_one_request_sets_some_and_clears_others(intake_market):
    provider = intake_market.provider("PTP1")
    await provider.post("/atc/overrides", {"items": [span(SEGMENT, at("15:00"), at("16:00"), mw=8)]})
    items = [span(SEGMENT, at("15:00"), at("15:15"), mw=None), span(SEGMENT, at("15:15"), at("15:30"), mw=4)]
    await provider.post("/atc/overrides", {"items": items})
    assert await overrides(intake_market, 3) == [None, 4, 8]


async def test_a_request_whose_only_item_is_bad_is_not_also_called_empty(intake_market):
    backwards = span(SEGMENT, at("16:00"), at("15:00"), mw=8)
    for path, item in (("/atc", backwards), ("/atc/overrides", backwards), ("/losses/batches", {"rate": "1.001"})):
        answer = await intake_market.provider("PTP1").send("POST", path, {"items": [item]})
        assert len(answer.json()["errors"]) == 1


async def test_a_range_of_intervals_pages_without_a_gap(intake_market):
    query = {"interval_start": at("15:00"), "intervals": 3}
    whole, paged, cursor = await intake_market.admin.items("/atc", **query), [], {}
    while cursor is not None:
        page = await intake_market.admin.get("/atc", limit=5, **query, **cursor)
        paged, cursor = paged + page["items"], page["next"] and {"cursor": page["next"]}
    assert (paged, len(whole)) == (whole, 21)


async def test_a_map_that_is_yet_to_come_does_not_take_a_segment_from_its_owner_now(intake_market):
    passed = MAP | {"zones": [zone | {"provider": "PTP2"} for zone in MAP["zones"]]}
    accepted(await intake_market.admin.send("POST", "/network", passed, effective_from=at("15:15")))
    await intake_market.settle()
    for code, mw in (("PTP1", 8), ("PTP2", 12)):
        await intake_market.provider(code).post(
            "/atc/overrides", {"items": [span(SEGMENT, at("15:00"), at("16:00"), mw=mw)]}
        )
    assert await overrides(intake_market, 2) == [8, 12]
