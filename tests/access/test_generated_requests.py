"""Seeded schemathesis: valid and invalid requests to every route, in a role that it lets in."""

import asyncio
import os

import hypothesis
import schemathesis
from hypothesis import HealthCheck, Phase
from hypothesis import strategies as st
from requests import Session
from schemathesis import GenerationMode

from tests.access.rule import OWNERS
from tests.access.test_walk import document, set_up_records
from tests.notifier.listeners import Listeners

EXAMPLES = int(os.environ.get("SEEM_TEST_EXAMPLES", "4"))
ENDLESS = "/api/v1/events/stream"  # it takes the same parameters as `/events`


def server_errors(market, operation, session, record_ids):
    role = next(iter(operation.definition.raw.get("x-roles", [])), "admin")
    headers, found = market.user(role, OWNERS.get(role)).headers, []
    known_ids = st.sampled_from([None, *map(str, record_ids.values())])

    @hypothesis.seed(2026)
    @hypothesis.settings(
        max_examples=EXAMPLES, deadline=None, database=None, phases=[Phase.generate], suppress_health_check=HealthCheck
    )
    @hypothesis.given(st.one_of(*(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)), known_ids)
    def send(case, known_id):
        if known_id and case.path_parameters:
            case.path_parameters = dict.fromkeys(case.path_parameters, known_id)
        answer = case.call(base_url=market.url, headers=headers, session=session, timeout=120)
        found.append((answer.status_code, operation.label, answer.request.url, answer.request.body))

    send()
    assert found, operation.label
    return [each for each in found if each[0] >= 500]


async def test_no_generated_request_gets_a_server_error(new_market, monkeypatch):
    Listeners(monkeypatch)  # so that nothing is sent to a generated URL
    market = new_market(requests_per_s=100_000)
    await market.start()
    record_ids, _ = await set_up_records(market)
    operations = [each.ok() for each in schemathesis.openapi.from_dict(document()).get_all_operations()]
    errors = []
    with Session() as session:
        session.trust_env = False
        # Those that could stop the trading go last.
        for each in sorted(
            operations, key=lambda each: each.path.split("/")[3:4] in (["halts"], ["participants"], ["trading-stop"])
        ):
            if each.path != ENDLESS:
                errors += await asyncio.to_thread(server_errors, market, each, session, record_ids)
    assert errors == []
