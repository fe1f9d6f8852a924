"""Where the tests get Kafka and PostgreSQL: the environment's addresses, else containers, else local processes."""

import asyncio
import os
import shutil
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, contextmanager
from functools import cached_property

import asyncpg
import docker
import pytest
from sqlalchemy import make_url

from seem_cli.commands.maintenance import migrate_all
from seem_cli.local.kafka import LocalKafka
from seem_cli.local.postgres import LocalPostgres
from seem_cli.local.processes import PartMissingError
from seem_common.settings import Settings

_DROP = "DROP DATABASE IF EXISTS {} WITH (FORCE)"

on_both_databases = pytest.mark.parametrize("backend", ["embedded+sqlite", "embedded+postgresql"])
class_on_both_databases = pytest.mark.parametrize(*on_both_databases.args, scope="class")
on_every_backend = pytest.mark.parametrize(
    "backend", ["embedded+sqlite", "embedded+postgresql", "kafka+sqlite", "kafka+postgresql"]
)
on_the_deployed_backend = pytest.mark.parametrize("backend", ["kafka+postgresql"])


@contextmanager
def needed():
    """A part that cannot be had skips the test, and says what to install. In CI it fails the test."""
    try:
        yield
    except PartMissingError as missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(missing))


def program(name, package):
    with needed():
        if (found := shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")) is None:
            raise PartMissingError(f"This needs {name}. On Debian or Ubuntu: apt-get install {package}")
    return found


def docker_answers():
    try:
        with closing(docker.from_env(timeout=5)) as client:
            return client.ping()
    except (docker.errors.DockerException, OSError):
        return False


class Parts:
    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder

    @cached_property
    def kafka(self):
        if address := os.environ.get("SEEM_TEST_KAFKA_BOOTSTRAP_SERVERS"):
            return address
        if docker_answers():
            from testcontainers.community.kafka import KafkaContainer

            return self._stack.enter_context(KafkaContainer().with_kraft()).get_bootstrap_server()
        with needed():
            self._stack.callback((broker := LocalKafka(self._folder / "kafka")).stop)
        broker.start()
        return broker.address

    @cached_property
    def postgresql(self):
        if url := os.environ.get("SEEM_TEST_POSTGRESQL_URL"):
            return url
        if docker_answers():
            from testcontainers.community.postgres import PostgresContainer

            return self._stack.enter_context(PostgresContainer("postgres:15", driver=None)).get_connection_url()
        with needed():
            self._stack.callback((server := LocalPostgres(self._folder)).close)
        server.start()
        return server.url

    @cached_property
    def migrated_database(self):
        """A database to copy, which is quicker than migrating each time."""
        name = f"seem_test_{uuid.uuid4().hex}"
        run_aside(_execute(self.postgresql, f"CREATE DATABASE {name}"))
        self._stack.callback(lambda: run_aside(_execute(self.postgresql, _DROP.format(name))))
        run_aside(migrate_all(Settings(database_url=_url_of(self.postgresql, name))))
        return name

    @cached_property
    def migrated_files(self):
        """The same for SQLite."""
        run_aside(migrate_all(Settings(data_dir=self._folder / "migrated")))
        return self._folder / "migrated"

    @asynccontextmanager
    async def new_settings(self, backend, folder, *, is_migrated):
        """With a new database, and new topics."""
        bus, database = backend.split("+")
        chosen = {"data_dir": folder}
        if bus == "kafka":
            chosen |= {"kafka_bootstrap_servers": self.kafka, "kafka_prefix": f"test-{uuid.uuid4().hex[:12]}."}
        if database == "postgresql":
            async with new_database(self.postgresql, self.migrated_database if is_migrated else "template1") as url:
                yield Settings(**chosen, database_url=url)
        else:
            if is_migrated:
                shutil.copytree(self.migrated_files, folder, dirs_exist_ok=True)
            yield Settings(**chosen)


def run_aside(work):
    with ThreadPoolExecutor() as thread:  # leaves this thread's event loop to pytest-asyncio
        thread.submit(asyncio.run, work).result()


def _url_of(server_url, name):
    return make_url(server_url).set(database=name).render_as_string(hide_password=False)


async def _execute(server_url, statement):
    server = await asyncpg.connect(server_url)
    try:
        await server.execute(statement)
    finally:
        await server.close()


@asynccontextmanager
async def new_database(server_url, template="template1"):
    name = f"seem_test_{uuid.uuid4().hex}"
    try:
        await _execute(server_url, f"CREATE DATABASE {name} TEMPLATE {template}")
        yield _url_of(server_url, name)
    finally:
        await _execute(server_url, _DROP.format(name))
