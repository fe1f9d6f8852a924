import json
from datetime import UTC, datetime

import pytest
from sqlalchemy import insert

from seem_common.bus.tables import outbox
from seem_common.db.database import CommitUnknownError
from seem_common.events.scheduler import IntervalClosed
from seem_common.http.problems import as_problem
from seem_common.observability.telemetry import _without_messages
from tests.harness import START, accepted, order, refused


async def test_an_operator_lists_redrives_and_discards_dead_letters(intake_market, monkeypatch):
    market, operator, letters = intake_market, intake_market.user("operator"), "/services/intake/dead-letters"
    garbage = {"topic": IntervalClosed.topic, "key": "junk", "envelope": "{", "written_at": datetime.now(UTC)}
    with monkeypatch.context() as bug:
        bug.setattr("seem_intake.handlers._make_seal", None)
        async with market.runtimes["scheduler"].write() as tx:
            await tx.execute(insert(outbox).values(garbage))
            tx.publish(IntervalClosed(interval_start=START))
        await market.settle()
    undecodable, unlucky = sorted(await operator.items(letters), key=lambda letter: letter["key"] != "junk")
    await market.trader("P1").post("/orders", order())

    assert await operator.post(f"{letters}/{unlucky['id']}/redrive") == unlucky
    assert refused(await market.trader("P1").send("POST", "/orders", order()))[0] == "gate_closed"
    assert refused(await operator.send("POST", f"{letters}/{undecodable['id']}/redrive"))[0] == "still_failing"
    assert (await operator.get("/services/intake/status"))["dead_letters"] == 1
    assert accepted(await operator.send("DELETE", f"{letters}/{undecodable['id']}")) == undecodable
    assert await operator.items(letters) == []
    assert refused(await operator.send("POST", f"{letters}/{unlucky['id']}/redrive"))[0] == "not_found"


@pytest.mark.parametrize(("offered", "is_kept"), [("desk-7.retry_2", True), ('"}{ forged', False), ("x" * 65, False)])
async def test_a_plain_request_id_is_kept_and_goes_with_the_event(intake_market, offered, is_kept):
    headers = {**intake_market.trader("P1").headers, "X-Request-ID": offered}
    given = (await intake_market.http.post("/orders", json=order(), headers=headers)).headers["x-request-id"]
    async with intake_market.runtimes["intake"].read() as session:
        [row] = await session.rows(outbox.select())
    assert json.loads(row["envelope"])["correlationid"] == given
    assert (given == offered) is is_kept


@pytest.mark.parametrize("backend", ["embedded+postgresql"])
async def test_a_connection_lost_at_commit_is_not_called_a_refusal(intake_market):
    intake = intake_market.runtimes["intake"]

    async def lose_connection(then):
        async with intake.write() as tx, intake.read() as other:
            pid = (await tx.connection.exec_driver_sql("SELECT pg_backend_pid()")).scalar()
            await other.connection.exec_driver_sql(f"SELECT pg_terminate_backend({pid}, 5000)")
            await then(tx)

    async def nothing(tx):
        pass

    with pytest.raises(CommitUnknownError) as at_commit:
        await lose_connection(nothing)
    with pytest.raises(Exception, match="connection") as earlier:
        await lose_connection(lambda tx: tx.lock("more"))
    assert [as_problem(each.value).code for each in (at_commit, earlier)] == ["outcome_unknown", "unavailable"]


def test_a_logged_error_shows_where_it_arose_but_not_what_it_said():
    secret = "31.41"
    with pytest.raises(ValueError, match=secret) as raised:
        int(secret)
    logged = _without_messages((raised.type, raised.value, raised.tb))
    assert "int(secret)" in logged
    assert logged.endswith("ValueError")
    assert secret not in logged
