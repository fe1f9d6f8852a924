"""A report's file through real nginx, with the shipped configuration and a short read time-out."""

import asyncio
import io
import re
from zipfile import is_zipfile

import httpx
import pytest

from seem_cli.local.processes import LOOPBACK, free_port
from seem_reporting.framework import streaming
from seem_reporting.framework.exports import CSV_CUT_SHORT
from tests.deployed.proxies import nginx_on
from tests.deployed.test_files import ROOT
from tests.harness import at
from tests.reporting.history import reporting_alone
from tests.reporting.made_up import PATH, MadeUp

TIMEOUT_S = 2


@pytest.fixture(scope="class")
async def nginx(new_class_market, class_monkeypatch, tmp_path_factory):
    market = await reporting_alone(new_class_market, class_monkeypatch, at("13:50"))
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    text = (ROOT / "deploy/nginx/nginx.conf").read_text()
    assert int(re.search(r"proxy_read_timeout (\d+)s", text)[1]) > 2 * streaming.QUIET_S
    text = re.sub(r"proxy_read_timeout \w+", f"proxy_read_timeout {TIMEOUT_S}s", text)
    text = text.replace("/tmp/", f"{folder}/").replace("/dev/stdout", f"{folder}/access.log")
    text = re.sub(r"resolver .*;", "", text).replace("listen 8080", f"listen {LOOPBACK}:{port}")
    (folder / "nginx.conf").write_text(re.sub(r"\w+:8000", market.url.removeprefix("http://"), text))
    process = nginx_on(folder / "nginx.conf", port)
    try:
        await asyncio.to_thread(process.start)
        url = f"http://{LOOPBACK}:{port}/api/v1"
        async with httpx.AsyncClient(base_url=url, headers=market.admin.headers, timeout=30, trust_env=False) as http:
            yield http
    finally:
        process.stop()


async def broken_download(nginx, format_):
    """The bytes that came before the client saw the fault."""
    received = b""
    async with nginx.stream("GET", PATH, params={"format": format_}) as answer:
        with pytest.raises(httpx.RemoteProtocolError, match="incomplete"):  # noqa: PT012
            async for chunk in answer.aiter_raw():
                received += chunk
    return received


class TestThroughNginx:
    @pytest.mark.parametrize(
        ("format_", "layouts"),
        [
            ("csv", [{"sort": "-n"}, {"group_by": "half", "pivot": "at"}, {"filter": "half:eq:second"}]),
            ("xlsx", [{}, {"sort": "-n"}, {"pivot": "half"}]),
        ],
    )
    async def test_a_file_arrives_whole_though_no_row_comes_for_longer_than_the_time_out(
        self, nginx, monkeypatch, format_, layouts
    ):
        async def files():
            answers = await asyncio.gather(*(nginx.get(PATH, params={"format": format_, **each}) for each in layouts))
            return [each.raise_for_status().content for each in answers]

        monkeypatch.setattr(streaming, "QUIET_S", TIMEOUT_S / 5)
        asyncio.get_running_loop().call_later(TIMEOUT_S * 1.5, MadeUp(monkeypatch).go_on.set)
        slow = await files()
        assert slow == await files()

    async def test_a_failure_midway_never_looks_like_a_whole_file(self, nginx, monkeypatch):
        report = MadeUp(monkeypatch)
        report.fault = ConnectionError()
        report.go_on.set()
        assert (await broken_download(nginx, "csv")).endswith(b",first,12\r\n" + CSV_CUT_SHORT)
        assert not is_zipfile(io.BytesIO(await broken_download(nginx, "xlsx")))

    async def test_a_silence_that_nginx_cuts_is_an_error_to_the_client(self, nginx, monkeypatch):
        MadeUp(monkeypatch)
        assert not is_zipfile(io.BytesIO(await broken_download(nginx, "xlsx")))
