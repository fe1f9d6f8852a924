"""One market, with each service a process on Kafka and PostgreSQL, behind real nginx."""

import asyncio
import json
import re
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from random import Random

import httpx
import promql_parser
import pytest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from playwright.async_api import expect
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.live import FIRST_INTERVAL, live_market
from seem_cli.hosting.services import route_owners
from seem_cli.local.cluster import Cluster
from seem_cli.local.processes import LOOPBACK, Child, free_port
from seem_market.intervals import INTERVAL, gate_at
from seem_sandbox.client import until
from tests.cli.test_commands import SEEM
from tests.deployed.proxies import listens, nginx_on, tls_proxy
from tests.deployed.test_files import NAMES, ROOT, RULES
from tests.parts import new_database


@pytest.fixture(scope="module")
def collector():
    """An OTLP receiver. It keeps each span as its service, name and trace."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            export = ExportTraceServiceRequest.FromString(self.rfile.read(int(self.headers["Content-Length"])))
            for group in export.resource_spans:
                [service] = [a.value.string_value for a in group.resource.attributes if a.key == "service.name"]
                server.spans += [
                    (service, s.name, s.trace_id.hex()) for scope in group.scope_spans for s in scope.spans
                ]
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((LOOPBACK, 0), Handler) as server:
        server.spans = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
async def market(parts, collector, tmp_path_factory):
    more = {
        "kafka_prefix": f"test-{uuid.uuid4().hex[:12]}.",
        "otlp_endpoint": f"http://{LOOPBACK}:{collector.server_port}",
    }
    async with new_database(parts.postgresql) as url:
        cluster = Cluster(tmp_path_factory.mktemp("logs"), url, parts.kafka, log_level="debug", **more)
        async with live_market(cluster) as market:
            await market.simulation.trade(FIRST_INTERVAL)
            await market.clock.run_to(gate_at(FIRST_INTERVAL), 0)
            await market.tagged(FIRST_INTERVAL)
            await market.settle()
            yield market


@pytest.fixture(scope="module")
async def http():
    async with httpx.AsyncClient(trust_env=False, timeout=60) as client:
        yield client


def lines_of(market, name):
    return [json.loads(line) for line in market.cluster.processes[name][0].log.read_text().splitlines()]


async def test_orders_go_in_and_exchanges_come_out(market):
    admin = market.simulation.admin
    stored = await admin.call("GET", f"/outcomes/{FIRST_INTERVAL:%Y-%m-%dT%H:%MZ}")
    orders, exchanges = await admin.list_all("/orders"), await admin.list_all("/exchanges")
    assert {order["id"] for order in orders} == {order["id"] for order in stored["case"]["orders"]}
    assert len(exchanges) == len(stored["result"]["exchanges"]) > 0
    assert sum(order["matched_mw"] for order in orders) == 2 * sum(exchange["mw"] for exchange in exchanges)
    assert {tag["exchange"]: tag["tag_status"] for tag in await admin.list_all("/tags")} == {
        exchange["id"]: "IMPLEMENTED" for exchange in exchanges
    }


async def test_logs_are_json_and_follow_an_interval_by_one_id_without_secrets(market):
    [closed] = [line for line in lines_of(market, "scheduler") if line["event"] == "interval_closed"]
    for name in set(NAMES) - {"identity", "network"}:
        followed = [line for line in lines_of(market, name) if line.get("correlation_id") == closed["correlation_id"]]
        assert {line["interval_start"] for line in followed} == {FIRST_INTERVAL.isoformat()}, name

    settings = market.cluster.settings
    password = httpx.URL(settings.database_url.get_secret_value()).password or "no password"
    text = json.dumps([lines_of(market, name) for name in NAMES])
    assert not any(secret in text for secret in (settings.token_private_key.get_secret_value(), f":{password}@", "eyJ"))
    assert not re.search(r"\b[0-9a-f]{64}\b|\bprice\b", text)  # a client's secret, or an order


async def test_traces_cross_the_bus(market, collector):
    trace_id = uuid.uuid4().hex
    [(code, [order])] = market.book(FIRST_INTERVAL + INTERVAL, 1, Random(0)).items()
    headers = market.signed("trader", code) | {"traceparent": f"00-{trace_id}-{'1' * 16}-01"}
    (await market.http.post("/orders", json=order, headers=headers)).raise_for_status()

    async def all_have_come():
        gates = [trace for _, name, trace in collector.spans if name == "close interval"]
        of_order, of_gate = ({(s, n) for s, n, trace in collector.spans if trace in ids} for ids in ([trace_id], gates))
        return of_order == {
            ("intake", "POST /api/v1/orders"),
            *((name, "handle seem.orders.changed.v1") for name in ("engine", "reporting", "notifier")),
        } and of_gate >= {
            ("transmission", "handle seem.interval.closed.v1"),
            ("engine", "decide interval"),
            ("tagging", "handle seem.exchanges.matched.v1"),
            ("reporting", "handle seem.exchanges.matched.v1"),
        }

    assert await until(all_have_come, "both traces", within_s=60)


def selectors(node):
    if isinstance(node, promql_parser.VectorSelector):
        yield node
    for name in ("expr", "lhs", "rhs", "vector_selector", "args"):
        children = getattr(node, name, [])
        for child in children if isinstance(children, list) else [children]:
            yield from selectors(child)


async def test_each_dashboard_and_alert_query_uses_metrics_and_labels_that_exist(market, http):
    samples = []
    for [url] in market.cluster.urls.values():
        families = text_string_to_metric_families((await http.get(f"{url}/metrics")).text)
        samples += [sample for family in families for sample in family.samples]
    panels = json.loads((ROOT / "deploy/grafana/dashboards/seem.json").read_text())["panels"]
    for query in [
        *(target["expr"] for panel in panels for target in panel["targets"]),
        *(rule["expr"] for name, rule in RULES.items() if name != "PortalDown"),  # `up` is Prometheus's own
    ]:
        labels = set()
        for selector in selectors(promql_parser.parse(query)):
            found = [sample.labels for sample in samples if sample.name == selector.name]
            assert found, selector.name
            labels.update(["__name__"], *found)
            for matcher in (each for each in selector.matchers.matchers if each.name != "status"):
                assert set(matcher.value.split("|")) <= {each[matcher.name] for each in found}, query
        assert labels, query
        assert set(re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", query)))) <= labels, query


@pytest.fixture(scope="module")
async def nginx(market, tmp_path_factory):
    """The shipped file, with loopback addresses and a scratch folder in place of the containers'."""
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    text = (ROOT / "deploy/nginx/nginx.conf").read_text()
    text = text.replace("/tmp/", f"{folder}/").replace("/dev/stdout", f"{folder}/access.log")
    text = re.sub(r"resolver .*;", "", text).replace("listen 8080", f"listen {LOOPBACK}:{port}")
    urls = {**market.cluster.urls, "portal": [f"http://{LOOPBACK}:{(portal_port := free_port())}"]}
    text = re.sub(r"(\w+):8000", lambda name: urls[name[1]][0].removeprefix("http://"), text)
    (folder / "nginx.conf").write_text(text)

    process = nginx_on(folder / "nginx.conf", port)
    variables = {"SEEM_API_URL": f"http://{LOOPBACK}:{port}", "SEEM_TRUSTED_PROXIES": LOOPBACK}
    serve_portal = [*SEEM, "serve", "portal", "--port", portal_port]
    portal = Child("portal", serve_portal, folder / "portal.log", lambda: listens(portal_port), env=variables)
    try:
        await asyncio.to_thread(process.start)
        await asyncio.to_thread(portal.start)
        yield f"http://{LOOPBACK}:{port}"
    finally:
        portal.stop()
        process.stop()


async def test_nginx_sends_every_route_to_its_service(nginx, http):
    paths = (await http.get(f"{nginx}/openapi.json")).json()["paths"]
    assert {path for path in paths if path.startswith("/api")} == {path.replace(":path", "") for path in route_owners()}
    for path, methods in paths.items():
        for method in methods:
            answer = await http.request(method, nginx + re.sub(r"{\w+}", "1", path))
            is_unrouted = answer.status_code == 404 and answer.json()["detail"] in (
                "Not Found",
                "Metrics are not public.",
            )
            assert is_unrouted == (path == "/metrics"), (method, path)
            assert answer.status_code < 500
    assert (await http.post(f"{nginx}/api/v1/orders", content=b" " * (8 * 2**20 + 1))).json()[
        "code"
    ] == "body_too_large"


async def test_a_browser_gets_live_pages_from_the_portal_through_nginx(market, nginx, browser):
    async with await browser.new_page() as page:
        async with page.expect_websocket() as opened:
            await page.goto(nginx)
        await (await opened.value).wait_for_event("framereceived")
        await expect(page.get_by_text("2026-07-15").first).to_be_visible(timeout=30_000)  # from the API's clock


@pytest.fixture(scope="module")
async def tls(nginx, tmp_path_factory):
    """A client of the shipped TLS proxy, which stands in front of the gateway."""
    async with tls_proxy(tmp_path_factory.mktemp("tls"), nginx) as client:
        yield client


async def test_a_user_signs_in_and_gets_live_pages_through_the_tls_proxy(market, tls, browser):
    user = {"username": "through-tls", "password": uuid.uuid4().hex, "roles": ["admin"]}
    (await tls.post("/api/v1/users", json=user, headers=market.signed("admin"))).raise_for_status()
    async with await browser.new_page(base_url=str(tls.base_url), ignore_https_errors=True) as page:
        await page.goto("/sign-in")
        await page.get_by_label("Username").fill(user["username"])
        await page.get_by_label("Password").fill(user["password"])
        async with page.expect_websocket(lambda _: not page.url.endswith("/sign-in")) as opened:
            await page.keyboard.press("Enter")
        assert (await opened.value).url.startswith("wss://")
        await page.wait_for_function("window.did_handshake")
        await expect(page.get_by_text(user["username"]).first).to_be_visible(timeout=30_000)
        assert [each["secure"] for each in await page.context.cookies() if each["name"] == "seem_session"] == [True]


async def test_events_come_as_they_happen_through_the_tls_proxy(market, tls):
    admin, user = market.signed("admin"), {"username": "streamed", "password": uuid.uuid4().hex, "roles": ["admin"]}
    async with asyncio.timeout(60), tls.stream("GET", "/api/v1/events/stream", headers=admin) as stream:
        (await tls.post("/api/v1/users", json=user, headers=admin)).raise_for_status()
        event = await anext(line async for line in stream.aiter_lines() if user["username"] in line)
    assert json.loads(event.removeprefix("data:"))["type"] == "access.changed"


async def test_the_tls_proxy_passes_bodies_up_to_the_gateways_limit(market, tls):
    for size, code in (8 * 2**20, 401), (8 * 2**20 + 1, 413):
        answer = await tls.post("/api/v1/orders", content=b" " * size)
        assert (answer.status_code, answer.json()["status"]) == (code, code)


async def test_the_tls_proxy_limits_page_loads_and_not_the_api(nginx, tmp_path):
    async def statuses(path):
        return {each.status_code for each in await asyncio.gather(*(client.head(path) for _ in range(150)))}

    async with tls_proxy(tmp_path, nginx) as client:
        assert 429 in await statuses("/sign-out")  # a page's address that costs the portal nothing
        assert 429 not in await statuses("/api/v1/clock")


async def test_a_service_stops_cleanly_on_sigterm_and_nginx_says_to_retry(market, nginx, http):
    [reporting] = market.cluster.processes["reporting"]
    assert await asyncio.to_thread(reporting.stop) == 0
    assert lines_of(market, "reporting")[-1]["event"] == "stopped"
    answer = await http.get(f"{nginx}/api/v1/exchanges")
    assert (answer.status_code, answer.headers["retry-after"], answer.json()["status"]) == (503, "2", 503)
    await asyncio.to_thread(reporting.start)
