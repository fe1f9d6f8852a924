"""Every route in the OpenAPI document: with every role, with another entity's ids, and for what it gives away."""

import json
import re
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from seem_cli.hosting.services import SERVICES
from seem_common.auth.tokens import ENTITY_ROLES, Role
from seem_common.http.app import routed_app
from tests.access.rule import OUTSIDERS, OWNERS, PUBLIC
from tests.harness import START, accepted, order

pytestmark = pytest.mark.usefixtures("no_name_resolves")

MODULES = [
    import_module(f"tests.access.rules.{each.stem}") for each in sorted(Path(__file__).parent.glob("rules/*.py"))
]
RULES = [
    (*route.split(), rule)
    for module in MODULES
    for route, rules in module.RULES.items()
    for rule in (rules if isinstance(rules, list) else [rules])
]
NAMES_AN_ENTITY = re.compile(r'"(participant|provider|entity|principal)"')
BOOK = {
    "P1": order("offer", price="40.29"),
    "P2": order("offer", price="35.17", max_price="43.00"),
    "P3": order("bid", mw=48, price="61.43"),
    "P4": order("bid", mw=48, price="55.71"),
}


@cache
def document():
    return routed_app(SERVICES).openapi()


def operations():
    return {
        (method.upper(), path.removeprefix("/api/v1")): operation
        for path, methods in document()["paths"].items()
        for method, operation in methods.items()
    }


def takes_an_id(operation):
    names = [each["name"] for each in operation.get("parameters", [])]
    for model in re.findall(r"schemas/(\w+)", json.dumps(operation.get("requestBody"))):
        names += document()["components"]["schemas"][model].get("properties", {})
    in_path = any(each["in"] == "path" for each in operation.get("parameters", []))
    return in_path or NAMES_AN_ENTITY.search(json.dumps(names))


def filled(value, record_ids):
    text = re.sub(r"{(\w+)}", lambda name: str(record_ids.get(name[1], 1)), json.dumps(value))
    return json.loads(text)


async def send(market, user, method, path, query=None, body=None):
    """The status and the text of the answer. A live stream is left once it has begun."""
    is_probe = path in ("/healthz", "/readyz", "/metrics")
    headers = dict(user.headers) if user else {}
    content = {"content": body} if isinstance(body, str) else {"json": body}
    async with market.http.stream(
        method, market.url + path if is_probe else path, params=query, headers=headers, **content
    ) as answer:
        is_live = answer.headers.get("content-type", "").startswith("text/event-stream")
        return answer.status_code, "" if is_live else (await answer.aread()).decode(errors="replace")


def path_of(template, rule, record_ids):
    return filled(filled(template, rule.ids), record_ids)


def test_every_route_has_a_rule_and_one_that_takes_an_id_says_whose_it_is():
    assert {(method, path) for method, path, _ in RULES} == operations().keys()
    unsaid = [
        (method, path)
        for method, path, rule in RULES
        if rule.roles != PUBLIC and rule.roles & set(ENTITY_ROLES) and not (rule.owner or rule.shared)
        if takes_an_id(operations()[method, path])
    ]
    assert unsaid == []


def test_a_reader_can_write_nothing_but_its_own_account_views_and_exports():
    writes = {
        path for method, path, rule in RULES if method != "GET" and rule.roles & {"reader", "transmission_reader"}
    }
    assert {path for path in writes if not path.startswith(("/token", "/me/"))} == {
        "/reports/{name}/views/{view}",
        "/reports/{name}/exports",
        "/reports/{name}/exports/{export_id}",
    }


async def test_each_route_lets_in_exactly_its_roles(market):
    users = {role: market.user(role, "X" if role in ENTITY_ROLES else None) for role in Role} | {"anonymous": None}
    wrong = []
    for method, template, rule in sorted(RULES, key=lambda each: each[1] == "/token/revocation"):
        path, body = path_of(template, rule, {}), None if method == "GET" else {}
        statuses = {role: (await send(market, user, method, path, body=body))[0] for role, user in users.items()}
        refusals = {role: 401 if role == "anonymous" else 403 for role in users.keys() - rule.roles}
        if {role: status for role, status in statuses.items() if status in (401, 403) or status >= 500} != refusals:
            wrong.append((method, path, statuses))
    assert wrong == []


async def test_an_entity_reaches_only_its_own_records_and_learns_no_secret_of_another(market):
    record_ids, secrets = await set_up_records(market)
    assert await secrets_seen(market, record_ids, secrets) == []

    wrong = []
    for method, template, rule in sorted(RULES, key=lambda each: each[0] == "DELETE"):
        if rule.owner:
            request = (
                method,
                path_of(template, rule, record_ids),
                filled(rule.query, record_ids),
                filled(rule.body, record_ids),
            )
            outsider = await send(market, market.user(rule.owner, rule.outsider or OUTSIDERS[rule.owner]), *request)
            owner = await send(market, market.user(rule.owner, OWNERS[rule.owner]), *request)
            if outsider[0] not in (403, 404) or owner[0] >= 300:
                wrong.append((method, template, outsider, owner))
    assert wrong == []


async def set_up_records(market):
    """The manual's example, cleared with a price cap so that the two sides' benefits differ."""
    await market.open()
    capped = {"counterparties": ["P1", "P3", "P4"], "price_cap_areas": ["BA3"]}
    accepted(await market.trader("P2").send("PUT", "/profile", capped))
    secrets = {}
    for code, terms in BOOK.items():
        marks = {name: f"{name}-of-{code}" for name in ("book", "strategy", "client_order_id")}
        id_ = (await market.trader(code).post("/orders", terms | marks))["id"]
        secrets[code] = {id_, terms["price"], *marks.values()}
    await market.clear()

    exchanges = await market.admin.items("/exchanges")
    [own] = [each for each in exchanges if each["seller"] == "P2"]
    assert own["seller_benefit"] != own["buyer_benefit"]
    secrets["P2"].add(own["seller_benefit"])
    secrets["P3"].add(own["buyer_benefit"])
    secrets["trade"] = {each[name] for each in exchanges for name in ("price", "amount")}

    record_ids = {"start": f"{START:%Y-%m-%dT%H:%M:%S%z}", "order": own["offer"], "exchange": own["id"]}
    for module in MODULES:
        if hasattr(module, "add_records"):
            await module.add_records(market, record_ids)
    await market.settle()
    return record_ids, secrets


async def secrets_seen(market, record_ids, secrets):
    """Read all that each can, as itself and naming the owner. The feed holds what its webhooks would get."""
    own = {("trader", code): {code, "trade"} if code != "P4" else {code} for code in BOOK}
    own |= {viewer: set() for viewer in [("transmission", "PTP1"), ("security_admin", "P4"), ("operator", None)]}
    own |= {("reader", "P2"): {"P2", "trade"}, ("transmission_reader", "PTP1"): set(), ("security_admin", "P1"): set()}
    leaks = []
    for (role, entity), known in own.items():
        text = {}
        for method, template, rule in RULES:
            if method == "GET" and role in rule.roles and template != "/metrics":
                request, query = (method, path_of(template, rule, record_ids)), filled(rule.query, record_ids)
                as_itself = {name: value for name, value in query.items() if not NAMES_AN_ENTITY.match(f'"{name}"')}
                answers = [await send(market, market.user(role, entity), *request, each) for each in (query, as_itself)]
                text[request] = " ".join(body for status, body in answers if status < 400)
        for owners, values in secrets.items():
            seen = [(request, value) for value in values for request in text if holds(text[request], value)]
            assert seen or owners not in known, f"{entity} should see some of {owners}'s"
            leaks += [(role, entity, *each) for each in seen if owners not in known]
    return leaks


def holds(text, value):
    return value in text and re.search(rf"(?<![\w.:]){re.escape(value)}0*(?![\w])", text)
