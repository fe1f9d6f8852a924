import pytest

from tests.notifier.listeners import Listeners


@pytest.fixture
def listeners(monkeypatch):
    return Listeners(monkeypatch)


@pytest.fixture
async def market(new_market, listeners):
    market = new_market()
    await market.start_registered(only=("identity", "network", "intake", "notifier"))
    return market
