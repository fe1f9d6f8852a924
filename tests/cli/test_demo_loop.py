from datetime import UTC, datetime
from decimal import Decimal

import httpx

from seem_common.auth.credentials import Credentials
from seem_common.auth.tokens import Role
from seem_common.http.problems import Problem
from seem_sandbox.client import Client
from seem_sandbox.demo_loop import IntervalReport, wait_for_certificate

CLEARED = IntervalReport(datetime(2026, 7, 15, 19, tzinfo=UTC), "cleared", 2, 1, 1, 4, Decimal(30), Decimal(5))


async def test_the_demo_waits_for_a_certificate_only_while_it_is_being_made():
    problems = [
        Problem("wrong_state", "Its certificate is being made.", headers={"Retry-After": "5"}),
        Problem("wrong_state", "Its certificate could not be made."),
    ]

    def answer(request):
        if request.url.path.endswith("/token"):
            return httpx.Response(200, json={"access_token": "token", "token_type": "bearer", "expires_in": 900})
        refusal = problems.pop(0).response()
        return httpx.Response(refusal.status_code, headers=refusal.raw_headers, content=refusal.body)

    said = []
    async with httpx.AsyncClient(base_url="http://127.0.0.1/api/v1", transport=httpx.MockTransport(answer)) as http:
        await wait_for_certificate(Client(http, Credentials.generate(Role.AUDITOR)), CLEARED, said.append)
    assert said == ["2026-07-15 14:00 CDT  Its certificate could not be made."]
