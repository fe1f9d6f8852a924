"""A loopback TCP proxy that can cut a connection at a chosen message."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass

from seem_cli.local.processes import LOOPBACK, free_port

_OPENING_BYTES = 256


@dataclass(eq=False)
class Link:
    client: asyncio.StreamWriter
    server: asyncio.StreamWriter
    opening: bytes = b""  # the client's first bytes, in which it names itself

    def cut(self):
        self.client.transport.abort()
        self.server.transport.abort()


class Proxy:
    def __init__(self):
        self._port = free_port()
        self.address = f"{LOOPBACK}:{self._port}"
        self.links = set()
        self._traps = {}

    async def open(self, to_port):
        self._to_port = to_port
        self._listener = await asyncio.start_server(self._join, LOOPBACK, self._port)
        return self

    def close(self):
        self._listener.close()
        for link in list(self.links):
            link.cut()

    def set_trap(self, springs):
        """The first bytes for which `springs(link, data, is_answer)` holds are dropped, and their link is cut.

        The future that is returned is then done. Cancel it to take the trap away.
        """
        sprung = asyncio.get_running_loop().create_future()
        self._traps[sprung] = springs
        sprung.add_done_callback(self._traps.pop)
        return sprung

    async def _join(self, from_client, client):
        try:
            from_server, server = await asyncio.open_connection(LOOPBACK, self._to_port)
        except OSError:
            client.transport.abort()
            return
        self.links.add(link := Link(client, server))
        await asyncio.gather(self._pass(link, from_client, server, False), self._pass(link, from_server, client, True))
        self.links.discard(link)

    async def _pass(self, link, reader, writer, is_answer):
        with suppress(OSError):
            while (data := await reader.read(2**16)) and not writer.is_closing():
                if not is_answer and len(link.opening) < _OPENING_BYTES:
                    link.opening += data[:_OPENING_BYTES]
                if self._is_trapped(link, data, is_answer):
                    link.cut()
                    return
                writer.write(data)
                await writer.drain()
        writer.close()

    def _is_trapped(self, link, data, is_answer):
        for sprung, springs in self._traps.items():
            if not sprung.done() and springs(link, data, is_answer):
                sprung.set_result(None)
                return True
        return False
