"""The Apache Kafka broker in KRaft mode, alone or as one of several."""

import os
import re
import shutil
import signal
import socket
import subprocess
import uuid
from base64 import urlsafe_b64encode
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from filelock import FileLock

from seem_cli.local.processes import LOOPBACK, Child, PartMissingError, free_port, run_to_end
from seem_common.settings import StartupError

_POM = Path(__file__).with_name("kafka-pom.xml")
_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_FETCH_S = 900
_INSTALL = "Kafka needs Java 17 or later, and Maven. On Debian or Ubuntu: apt-get install default-jre-headless maven"
# A small heap and the quick compiler, since it shares this machine with everything else.
_JVM = ("-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn")
_API_VERSIONS_REQUEST = bytes.fromhex("0000000a 0012 0000 00000001 ffff")


class Quorum:
    """What the brokers of one cluster share. Launch them all before waiting for any."""

    def __init__(self, size: int = 1) -> None:
        self.cluster_id = urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self.controllers = {node: f"{LOOPBACK}:{free_port()}" for node in range(1, size + 1)}


class LocalKafka(Child):
    def __init__(
        self,
        folder: Path,
        secure: Mapping[str, str] | None = None,
        *,
        quorum: Quorum | None = None,
        node: int = 1,
        proxy_address: str | None = None,
    ) -> None:
        """`secure` holds the properties of a second, SASL_SSL listener, which is then at `secure_address`.

        A proxy at `proxy_address` should lead to `proxied_port`, whose clients are told to keep using the proxy.
        """
        java, quorum = java_command(), quorum or Quorum()
        self.node, self._port, self.proxied_port = node, free_port(), free_port()
        self.address, self.secure_address = f"{LOOPBACK}:{self._port}", f"{LOOPBACK}:{free_port()}"
        listeners = f"PLAINTEXT://{self.address}" + (f",SASL_SSL://{self.secure_address}" if secure else "")
        advertised = listeners
        if proxy_address:
            listeners += f",PROXIED://{LOOPBACK}:{self.proxied_port}"
            advertised += f",PROXIED://{proxy_address}"
        protocols = "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,PROXIED:PLAINTEXT,SASL_SSL:SASL_SSL"
        properties = {
            "process.roles": "broker,controller",
            "node.id": node,
            "controller.quorum.voters": ",".join(f"{n}@{address}" for n, address in quorum.controllers.items()),
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": protocols,
            "listeners": f"{listeners},CONTROLLER://{quorum.controllers[node]}",
            "advertised.listeners": advertised,
            "log.dirs": folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": min(len(quorum.controllers), 3),
            "offsets.topic.num.partitions": 2,
            "log.cleaner.dedupe.buffer.size": 2**23,
            "log.index.size.max.bytes": 2**17,
            # Short waits, so that a restarted broker or service is soon back.
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 6000,
            **(secure or {}),
        }
        folder.mkdir(parents=True, exist_ok=True)
        config = folder / "server.properties"
        config.write_text("".join(f"{name}={value}\n" for name, value in properties.items()), encoding="utf-8")
        storage = [f"--cluster-id={quorum.cluster_id}", f"--config={config}"]
        self._format = [*java, "kafka.tools.StorageTool", "format", *storage]
        self._data = folder / "data"
        super().__init__("Kafka", [*java, "kafka.Kafka", config], folder / "kafka.log", self._answers)
        self.wipe()

    def wipe(self) -> None:
        """Kill the broker, and leave it with empty storage."""
        self.stop(signal.SIGKILL)
        with suppress(FileNotFoundError):
            shutil.rmtree(self._data)
        run_to_end("Formatting Kafka's storage", self._format)

    def lose_data(self) -> None:
        """Come back on the same address with no topics, messages or offsets."""
        self.wipe()
        self.start()

    def _answers(self) -> bool:
        with suppress(OSError), socket.create_connection((LOOPBACK, self._port), timeout=1) as connection:
            connection.sendall(_API_VERSIONS_REQUEST)
            return bool(connection.recv(4))
        return False


def java_command() -> list[str]:
    """Java with Kafka on its class path. The first call fetches Kafka into the user's cache."""
    return [_java(), *_JVM, "-cp", f"{_jars()}/*"]


def _java() -> str:
    if java := shutil.which("java"):
        banner = subprocess.run([java, "-version"], capture_output=True, text=True, timeout=60).stderr
        if (version := re.search(r'version "(\d+)', banner)) and int(version[1]) >= 17:
            return java
    raise PartMissingError(_INSTALL)


def _jars() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "seem"
    jars = cache / f"kafka-{sha256(_POM.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(cache / "kafka.lock", timeout=_FETCH_S):
        if not jars.exists():
            if (maven := shutil.which("mvn")) is None:
                raise PartMissingError(_INSTALL)
            draft = jars.with_suffix(".partial")
            draft.mkdir(exist_ok=True)
            shutil.copyfile(_POM, draft / "pom.xml")
            try:
                run_to_end(
                    "Fetching Kafka with Maven",
                    [maven, "-q", "-B", _COPY_JARS, "-DoutputDirectory=."],
                    _FETCH_S,
                    cwd=draft,
                )
            except StartupError as error:
                raise PartMissingError(str(error)) from None
            draft.rename(jars)
    return jars
