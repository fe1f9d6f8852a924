import json
import ssl
import subprocess
from contextlib import aclosing

import pytest

from seem_common.integrations.connections import Endpoint, read_connections
from seem_common.integrations.http_client import CallError, HttpClient
from seem_common.settings import Settings, StartupError
from tests.common.canned import canned
from tests.parts import program

NODE = {"url": "https://oasis.invalid", "duns": "1", "password": "swordfish"}


def self_signed(folder, name):
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -days 2".split()
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl", "openssl"), *request, *names], check=True, capture_output=True)
    return certificate, key


async def call(url, most_bytes=100, **settings):
    async with aclosing(HttpClient("test", Endpoint(url=url, **settings), most_bytes)) as client:
        return await client.call("/", None)


async def test_a_private_ca_and_a_client_certificate_are_settings(tmp_path):
    (server_pem, server_key), (client_pem, client_key) = (self_signed(tmp_path, name) for name in ("node", "market"))
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=client_pem)
    tls.verify_mode = ssl.CERT_REQUIRED
    tls.load_cert_chain(server_pem, server_key)
    ours = {"cert_file": client_pem, "key_file": client_key}
    async with canned("hello", tls=tls) as server:
        assert await call(server.url, ca_file=server_pem, **ours) == (200, b"hello")
        for lacking in (ours, {"ca_file": server_pem}):
            with pytest.raises(CallError):
                await call(server.url, **lacking)
    assert len(server.requests) == 1


async def test_an_answer_is_bounded():
    async with canned("x" * 101) as server:
        with pytest.raises(CallError, match="over 100 bytes"):
            await call(server.url)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"url": "http://oasis.invalid"}, "nodes.TVA.url: must start with https://"),
        ({"url": "https://me:swordfish@oasis.invalid"}, "nodes.TVA.url: must hold no login"),
        ({"ca_file": __file__}, "nodes.TVA.ca_file: cannot be read as PEM"),
        ({"cert_file": __file__}, "nodes.TVA.cert_file: cannot be read as a PEM"),
        ({"key_file": __file__}, "nodes.TVA.cert_file: is required"),
        ({"timeout": 3}, "nodes.TVA.timeout: is not a known field"),
    ],
)
def test_a_bad_connections_file_names_the_place_and_quotes_no_secret(tmp_path, change, message):
    (path := tmp_path / "connections.json").write_text(json.dumps({"nodes": {"TVA": NODE | change}}))
    with pytest.raises(StartupError, match=message) as refusal:
        read_connections(Settings(connections_file=path))
    assert "swordfish" not in str(refusal.value)
