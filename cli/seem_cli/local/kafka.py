"""The Apache Kafka broker, alone, in KRaft mode."""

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


class LocalKafka(Child):
    def __init__(self, folder: Path, secure: Mapping[str, str] | None = None) -> None:
        """`secure` holds the properties of a second, SASL_SSL listener, which is then at `secure_address`."""
        java = java_command()
        self._port, controller = free_port(), f"{LOOPBACK}:{free_port()}"
        self.address, self.secure_address = f"{LOOPBACK}:{self._port}", f"{LOOPBACK}:{free_port()}"
        listeners = f"PLAINTEXT://{self.address}" + (f",SASL_SSL://{self.secure_address}" if secure else "")
        properties = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "log.dirs": folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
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
        cluster_id = urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self._format = [*java, "kafka.tools.StorageTool", "format", f"--cluster-id={cluster_id}", "--config", config]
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
