"""A real HTTP server that gives one written answer, and keeps what it was sent."""

import asyncio
from contextlib import asynccontextmanager
from types import SimpleNamespace


@asynccontextmanager
async def canned(text, status=200, tls=None):
    requests, body = [], text if isinstance(text, bytes) else text.encode()

    async def answer(reader, writer):
        line, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
        headers = {name.lower(): value for name, _, value in (each.partition(": ") for each in lines)}
        sent = await reader.readexactly(int(headers.get("content-length", 0)))
        requests.append(SimpleNamespace(line=line.removesuffix(" HTTP/1.1"), headers=headers, body=sent.decode()))
        writer.write(b"HTTP/1.1 %d X\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%b" % (status, len(body), body))
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0, ssl=tls) as server:
        port = server.sockets[0].getsockname()[1]
        yield SimpleNamespace(url=f"{'https' if tls else 'http'}://127.0.0.1:{port}", requests=requests)
