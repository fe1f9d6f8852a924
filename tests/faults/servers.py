"""Kafka and PostgreSQL for a fault run. The services reach them through proxies, and the run itself directly."""

import asyncio
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import asyncpg
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from seem_cli.local.cluster import Cluster
from seem_cli.local.kafka import LocalKafka, Quorum
from seem_cli.local.postgres import LocalPostgres
from seem_sandbox.client import until
from tests.faults.proxy import Proxy

_DISK_SIZE = "512m"


class Servers:
    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.brokers, self.broker_proxies = [], []
        self.databases, self.database_proxies = [], []  # the primary comes first
        self.disk = None  # a small one that holds the market's tables

    @property
    def kafka(self):
        return self.brokers[0]

    @property
    def postgres(self):
        return self.databases[0]

    async def start(self, broker_count, has_standby, has_small_disk):
        quorum = Quorum(broker_count)
        for node in quorum.controllers:
            proxy = Proxy()
            broker = LocalKafka(self.folder / f"kafka-{node}", quorum=quorum, node=node, proxy_address=proxy.address)
            self._stack.callback(broker.stop, signal.SIGKILL)
            broker.launch()
            self.brokers.append(broker)
            self.broker_proxies.append(self._stack.enter_context(closing(await proxy.open(broker.proxied_port))))
        if has_small_disk:
            self._mount_disk()
        await self._add_database(LocalPostgres(self.folder))
        if self.disk:
            await self.sql(f"CREATE TABLESPACE small LOCATION '{self.disk / 'tables'}'")
        await self.empty_database()
        if has_standby:
            await self._add_database(LocalPostgres(self.folder / "standby", standby_of=self.postgres.url))
            await self.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
            await self.sql("SELECT pg_reload_conf()")
            is_synchronous = "SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync'"
            await until(lambda: self.sql(is_synchronous), "the standby to be synchronous", within_s=60)
        for broker in self.brokers:
            broker.start()

    def new_cluster(self, replicas, is_proxied, **settings):
        def database_url(addresses):
            login = urlsplit(self.postgres.url).netloc.partition("@")[0]
            return f"postgresql://{login}@{','.join(addresses)}/market?target_session_attrs=read-write"

        url = database_url(urlsplit(each.url).netloc.partition("@")[2] for each in self.databases)
        brokers = ",".join(each.address for each in self.brokers)
        cluster = Cluster(
            self.folder, url, brokers, replicas, kafka_replication_factor=str(len(self.brokers)), **settings
        )
        if is_proxied:
            cluster.environment["SEEM_DATABASE_URL"] = database_url(each.address for each in self.database_proxies)
            cluster.environment["SEEM_KAFKA_BOOTSTRAP_SERVERS"] = ",".join(e.address for e in self.broker_proxies)
        return cluster

    async def sql(self, statement):
        connection = await asyncpg.connect(self.postgres.url, command_timeout=90)
        try:
            return await connection.fetchval(statement)
        finally:
            await connection.close()

    async def empty_database(self):
        await self.sql("DROP DATABASE IF EXISTS market WITH (FORCE)")
        await self.sql("CREATE DATABASE market" + (" TABLESPACE small" if self.disk else ""))

    async def fail_over(self):
        """The primary stops with no checkpoint and no wait for its standby, and never comes back."""
        await asyncio.to_thread(self.databases.pop(0).stop, signal.SIGQUIT)
        self.database_proxies.pop(0).close()
        await self.sql("SELECT pg_promote()")

    def kafka_admin(self):
        return _started(AIOKafkaAdminClient(bootstrap_servers=[each.address for each in self.brokers]))

    async def leading_brokers(self):
        leaders = {each["leader"] for each in await self._partitions()}
        return [each for each in self.brokers if each.node in leaders]

    async def brokers_are_in_sync(self):
        await asyncio.sleep(0.5)
        with suppress(KafkaError):
            return {len(each["isr"]) for each in await self._partitions()} == {len(self.brokers)}

    async def _partitions(self):
        async with self.kafka_admin() as admin:
            return [each for topic in await admin.describe_topics() for each in topic["partitions"]]

    async def _add_database(self, server):
        self._stack.callback(server.close)
        server.start()
        self.databases.append(server)
        self.database_proxies.append(self._stack.enter_context(closing(await Proxy().open(urlsplit(server.url).port))))

    def _mount_disk(self):
        if os.geteuid() != 0 or not shutil.which("mount"):
            return
        disk = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="seem-disk-")))
        mounting = ["mount", "-t", "tmpfs", "-o", f"size={_DISK_SIZE},mode=755", "tmpfs", disk]
        if subprocess.run(mounting, capture_output=True, timeout=30).returncode == 0:
            self._stack.callback(subprocess.run, ["umount", disk], check=True, timeout=30)
            (disk / "tables").mkdir()
            shutil.chown(disk / "tables", "nobody")  # as whom PostgreSQL runs
            self.disk = disk


@asynccontextmanager
async def open_servers(folder, broker_count, has_standby, has_small_disk):
    async with AsyncExitStack() as stack:
        servers = Servers(folder, stack)
        await servers.start(broker_count, has_standby, has_small_disk)
        yield servers


@asynccontextmanager
async def _started(admin):
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()
