import pytest

from tests.client.fixtures import CLIENTS, UNUSED


@pytest.fixture(params=CLIENTS)
async def connect(request):
    """Makes clients of one kind, and closes them."""
    made = []

    def make(url, credentials=(), **options):
        made.append(CLIENTS[request.param](url, *credentials, **options))
        return made[-1]

    yield make
    for each in made:
        await each.close()


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_open(without=UNUSED)
    return market
