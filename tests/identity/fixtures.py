"""Real accounts, which sign in with a password."""

from tests.harness import accepted

PASSWORD = "correct horse battery"


def ask_for_token(market, username, password=PASSWORD, **more):
    form = {"grant_type": "password", "username": username, "password": password, **more}
    return market.http.post("/token", data=form)


def holding(market, token):
    user = market.user("operator")
    user.headers = {"Authorization": f"Bearer {token}"}
    return user


async def signed_in(market, username, password=PASSWORD, **more):
    return holding(market, accepted(await ask_for_token(market, username, password, **more))["access_token"])


def account(username, role, entity=None):
    return {"username": username, "password": PASSWORD, "roles": [role], "entity": entity}


async def new_user(market, username, role, entity=None):
    await market.admin.post("/users", account(username, role, entity))
    return await signed_in(market, username)


async def access_changes(user):
    return [each["data"] for each in await user.items("/events") if each["type"] == "access.changed"]
