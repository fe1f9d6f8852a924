"""A market whose tagging is connected to the sandbox, and the manual's second example as matches."""

import json
from datetime import UTC

from seem_common.events.engine import ExchangesMatched
from seem_market.intervals import gate_at, tag_deadline_at
from seem_sandbox.client import until
from tests.harness import PARTICIPANTS, START, accepted

PATH = ("PTP1/BA1-BA2", "PTP2/BA1-BA3", "PTP3/BA2-BA3")
QUICK = {"timeout_s": 0.5}


def exchange(id_="E1", **changes):
    parties = {"seller": "P2", "buyer": "P3", "offer": "O", "bid": "B", "source": "BA1.GEN", "sink": "BA3.LOAD"}
    money = {"price": "48.06", "amount": "288.36", "seller_benefit": "1", "buyer_benefit": "1", "loss_charges": []}
    names = {"offer_client_order_id": None, "bid_client_order_id": None}
    return {"id": id_, "mw": 24, "path": PATH, **parties, **money, **names, **changes}


class TaggingHarness:
    def __init__(self, new_market, grid, folder):
        self.grid, self._new_market, self._path = grid, new_market, folder / "connections.json"
        self.secrets = []

    def replica(self):
        return self._new_market(connections_file=self._path)

    async def open(self, connections=None, *, services=("network", "tagging", "notifier"), logins=PARTICIPANTS):
        self._path.write_text(json.dumps(self.grid.connections() if connections is None else connections))
        self.market, self._services = self.replica(), services
        await self.market.start_registered(only=services)
        self.grid.authority.market_url = self.market.url
        for code in logins:
            login = self.grid.new_login(code)
            self.secrets += [login["username"], login["password"]]
            for system in ("oasis", "etag"):
                security_admin = self.market.user("security_admin", code)
                accepted(await security_admin.send("PUT", "/credentials", {"system": system, **login}))
        return self.market

    async def restart(self):
        await self.market.start(only=self._services)
        self.grid.authority.market_url = self.market.url

    async def match(self, *exchanges, at=None, network_version=1):
        self.market.clock.time = at or max(gate_at(START), self.market.clock.time)
        times = {"interval_start": START, "tag_deadline": tag_deadline_at(START)}
        async with self.market.runtimes["network"].write() as tx:
            tx.publish(ExchangesMatched(**times, network_version=network_version, exchanges=exchanges or [exchange()]))

    async def tag(self, id_="E1", legs=None, **wanted):
        """Wait until the exchange's record has these values, and its legs these statuses."""
        seen = []

        async def look():
            seen[:] = await self.market.admin.items("/tags", exchange=id_)
            matching = [each for each in seen if wanted.items() <= each.items()]
            return [each for each in matching if legs in (None, [leg["status"] for leg in each["legs"]])]

        try:
            return (await until(look, "the tag", within_s=30))[0]
        except Exception as error:
            raise AssertionError(seen) from error

    async def called(self, name, times=1):
        async def look():
            return self.grid.calls[name] >= times

        await until(look, name, within_s=30)

    async def until_listed(self, path, **query):
        return await until(lambda: self.market.admin.items(path, **query), path, within_s=30)

    async def pulled(self, hour, providers=("PTP1", "PTP2", "PTP3")):
        async def look():
            nodes = await self.market.admin.items("/atc/nodes")
            whole = {each["provider"] for each in nodes if each["pulled_hour"] == f"{hour.astimezone(UTC):%FT%TZ}"}
            return whole.issuperset(providers)

        await until(look, "the nodes' ATC", within_s=30)

    def on_the_nodes(self):
        return sorted((each.provider, each.status) for each in self.grid.ledger.requests.values())

    async def notices(self, user):
        await self.market.settle()
        return [each for each in await user.items("/events") if each["type"] != "exchange.matched"]
