"""Real nginx, on loopback."""

import asyncio
import socket
import ssl
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

import httpx

from seem_cli.local.processes import LOOPBACK, Child, free_port
from tests.deployed.certificates import self_signed
from tests.parts import program

TLS_FILE = Path(__file__).parents[2] / "deploy/nginx/tls.conf"


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def nginx_on(config, port):
    command = [program("nginx", "nginx"), "-e", "stderr", "-c", config, "-g", "daemon off; master_process off;"]
    return Child("nginx", command, config.with_suffix(".log"), partial(listens, port))


@asynccontextmanager
async def tls_proxy(folder, gateway):
    """The shipped file, with a free port and a scratch folder in place of the host's. Gives a client that trusts it."""
    port, (certificate, _) = free_port(), self_signed(folder)
    site = TLS_FILE.read_text().replace("listen 443", f"listen {LOOPBACK}:{port}")
    site = site.replace("http://127.0.0.1:8000", gateway)
    site = site.replace("/etc/ssl/seem", str(folder)).replace("/var/log/nginx", str(folder))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    config = folder / "nginx.conf"
    config.write_text(f"pid {folder}/nginx.pid; events {{}} http {{ access_log off; {scratch}\n{site} }}")
    process, trust = nginx_on(config, port), ssl.create_default_context(cafile=certificate)
    try:
        await asyncio.to_thread(process.start)
        url = f"https://{LOOPBACK}:{port}"
        async with httpx.AsyncClient(base_url=url, verify=trust, trust_env=False, timeout=60) as client:
            yield client
    finally:
        process.stop()
