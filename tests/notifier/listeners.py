"""Listeners that exist only as a mock transport and a fake resolver. Nothing leaves the process."""

import asyncio
import json
from collections import defaultdict
from ipaddress import ip_address

import httpx

from seem_sandbox.client import until

PUBLIC_ADDRESS = "93.184.216.34"


class Listeners:
    def __init__(self, monkeypatch):
        self.addresses = defaultdict(lambda: [PUBLIC_ADDRESS])
        self.statuses = defaultdict(list)  # the next answers of each host; None never answers
        self.requests = defaultdict(list)
        self.headers = {"Location": "https://elsewhere.example/"}
        monkeypatch.setattr("seem_notifier.addresses.resolve", lambda host: [*map(ip_address, self.addresses[host])])
        monkeypatch.setattr("seem_notifier.sender.open_transport", lambda _: httpx.MockTransport(self._answer))

    async def _answer(self, request):
        self.requests[host := request.headers["host"]].append(request)
        status = self.statuses[host].pop(0) if self.statuses[host] else 204
        if status is None:
            await asyncio.Event().wait()
        return httpx.Response(status, headers=self.headers)

    async def heard(self, host, count):
        async def look():
            return len(self.requests[host]) >= count

        await until(look, f"{count} requests to {host}", within_s=30)
        return [json.loads(each.content) for each in self.requests[host]]
