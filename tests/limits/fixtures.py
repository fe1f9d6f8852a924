from tests.harness import refused


async def limited_market(new_market, *services, **limits):
    market = new_market(**limits)
    await market.start_registered(only=("network", *services))
    return market


def limit_in(response):
    """The setting that a refusal names."""
    assert refused(response)[0] == "limit_reached", response.text
    return setting_in(response.json())


def setting_in(problem):
    return problem["detail"].rpartition("(SEEM_")[2].removesuffix(").").lower()
