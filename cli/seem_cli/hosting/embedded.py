"""Every service in one process, on one port."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from filelock import FileLock, Timeout

from seem_cli.commands.restore import BACKUP_MARKER, note_restore
from seem_cli.hosting.portal import serve_with_portal
from seem_cli.hosting.services import SERVICES
from seem_common.auth.credentials import Credentials
from seem_common.auth.token_keys import require_signing_key
from seem_common.clock import Clock
from seem_common.db.database import Database
from seem_common.host import run_services
from seem_common.http.app import build_app
from seem_common.http.server import listen, url_of
from seem_common.runtime import Runtime
from seem_common.settings import Settings, StartupError

_Clock = TypeVar("_Clock", bound=Clock)


@dataclass(frozen=True)
class Market(Generic[_Clock]):
    url: str
    clock: _Clock


@asynccontextmanager
async def open_market(
    settings: Settings,
    open_clock: Callable[[Database], Awaitable[_Clock]],
    make_accounts: Callable[[Runtime], Awaitable[None]],
    demo_accounts: Callable[[], Sequence[Credentials]] = tuple,
) -> AsyncIterator[Market[_Clock]]:
    """`make_accounts` gets identity's runtime, before the first request is answered.

    The portal then offers each of `demo_accounts` in one click.
    """
    require_signing_key(settings)
    async with AsyncExitStack() as stack:
        stack.enter_context(claimed(settings.data_dir))
        listener = stack.enter_context(listen(settings.host, settings.port))
        if not settings.database_url and (settings.data_dir / BACKUP_MARKER).exists():
            await note_restore(settings)
        clock = await open_clock(await stack.enter_async_context(aclosing(Database("clock", settings))))
        runtimes = await stack.enter_async_context(run_services(SERVICES, settings, clock))
        await make_accounts(runtimes["identity"])
        await stack.enter_async_context(
            serve_with_portal(build_app(SERVICES, runtimes, settings), listener, settings, demo_accounts())
        )
        yield Market(url_of(listener), clock)


def make_data_dir(data_dir: Path) -> None:
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise StartupError(f"Cannot use {data_dir} as the data directory: {cause}.") from None


@contextmanager
def claimed(data_dir: Path) -> Iterator[None]:
    """The system drops this lock when the process ends, so a crash leaves nothing to clean up."""
    make_data_dir(data_dir)
    lock = FileLock(data_dir / "lock", blocking=False, mode=0o600)
    try:
        lock.acquire()
    except Timeout:
        raise StartupError(f"{data_dir} is in use by another seem. Stop that one, or set --data-dir.") from None
    try:
        yield
    finally:
        lock.release()
