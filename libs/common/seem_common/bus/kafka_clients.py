"""Connections to Kafka that are made when needed, bounded in time, and made again after a failure."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka.errors import KafkaError

from seem_common.settings import Settings, StartupError

WAIT_S = 10.0
_CLOSE_S = 2.0


class BusUnavailableError(ConnectionError):
    """An outage, so the work is tried again."""


def connection_options(settings: Settings) -> dict[str, Any]:
    password = settings.kafka_sasl_password
    return {
        "bootstrap_servers": settings.kafka_bootstrap_servers,
        "request_timeout_ms": int(WAIT_S * 800),
        "metadata_max_age_ms": 10_000,
        "retry_backoff_ms": 250,
        "security_protocol": settings.kafka_security_protocol,
        "ssl_context": _tls(settings) if "SSL" in settings.kafka_security_protocol else None,
        "sasl_mechanism": settings.kafka_sasl_mechanism,
        "sasl_plain_username": settings.kafka_sasl_username,
        "sasl_plain_password": password.get_secret_value() if password else None,
    }


def _tls(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ssl_ca_file)
        if settings.kafka_ssl_cert_file:
            context.load_cert_chain(settings.kafka_ssl_cert_file, settings.kafka_ssl_key_file, password=lambda: "")
    except OSError as error:
        raise StartupError(f"SEEM_KAFKA_SSL_*: the files must be PEM, and the key unencrypted: {error}") from None
    return context


class LazyClient:
    """An aiokafka producer, consumer or admin client."""

    def __init__(self, make: Callable[[], Any], wait_s: float = WAIT_S) -> None:
        self._make = make
        self._wait_s = wait_s
        self._client: Any = None
        self._starting = asyncio.Lock()

    @asynccontextmanager
    async def use(self) -> AsyncIterator[Any]:
        client = None
        try:
            async with asyncio.timeout(self._wait_s):
                client = await self._started()
                yield client
        except (KafkaError, OSError) as error:
            if client is not None and client is self._client:
                await self.aclose()
            raise BusUnavailableError(f"Kafka: {error!r}") from error

    async def _started(self) -> Any:
        async with self._starting:
            if self._client is None:
                client = self._make()
                try:
                    await client.start()
                except BaseException:
                    await _close(client)
                    raise
                self._client = client
            return self._client

    async def aclose(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            await _close(client)


_closing: set[asyncio.Task[None]] = set()


async def _close(client: Any) -> None:
    """Closing can wait on a dead broker until its requests time out. Let it finish behind us, or it would leak."""

    async def close() -> None:
        with suppress(Exception):
            await asyncio.wait_for(client.stop() if hasattr(client, "stop") else client.close(), 6 * WAIT_S)

    _closing.add(task := asyncio.create_task(close()))
    task.add_done_callback(_closing.discard)
    await asyncio.wait([task], timeout=_CLOSE_S)
