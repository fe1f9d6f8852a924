import asyncio
import secrets
import subprocess
from contextlib import aclosing

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from pydantic import ValidationError

from seem_cli.local.kafka import LocalKafka
from seem_common.background.consumer import Consumer
from seem_common.bus.kafka import KafkaTransport
from seem_common.bus.kafka_admin import KafkaAdmin
from seem_common.bus.kafka_clients import BusUnavailableError, LazyClient
from seem_common.service import Service
from seem_common.settings import Settings, StartupError
from seem_sandbox.client import until
from tests.common.toy_service import Noted, messages_of, started, supervised
from tests.parts import needed, program

PASSWORD = secrets.token_hex(8)
on_kafka = pytest.mark.parametrize("backend", ["kafka+sqlite"])


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """Settings for a broker that wants TLS, a client certificate and a password."""
    folder = tmp_path_factory.mktemp("secure")
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-days",
        "1",
        "-subj",
        "/CN=test",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
    ]
    subprocess.run(
        [program("openssl", "openssl"), *request, "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    (folder / "store.pem").write_text(key.read_text() + certificate.read_text())
    login = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_seem="{PASSWORD}";'
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "store.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
        "listener.name.sasl_ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
    }
    with needed():
        broker = LocalKafka(folder, properties)
    try:
        broker.start()
        yield {
            "kafka_bootstrap_servers": broker.secure_address,
            "kafka_security_protocol": "SASL_SSL",
            "kafka_sasl_username": "seem",
            "kafka_sasl_password": PASSWORD,
            "kafka_ssl_ca_file": certificate,
            "kafka_ssl_cert_file": certificate,
            "kafka_ssl_key_file": key,
        }
    finally:
        broker.stop()


async def test_events_travel_over_tls_and_sasl(secure, tmp_path):
    async with started(Settings(data_dir=tmp_path, **secure)) as bus:
        await bus.send("safe")
        assert await bus.drain() == ["safe"]


@pytest.mark.parametrize(
    "wrong", [{"kafka_sasl_password": "not-the-password"}, {"kafka_ssl_ca_file": None}, {"kafka_ssl_cert_file": None}]
)
async def test_a_wrong_password_or_an_untrusted_party_gets_no_connection(secure, wrong):
    async with aclosing(KafkaTransport(Settings(**secure | wrong))) as transport:
        with pytest.raises(BusUnavailableError) as refusal:
            await transport.ping()
    assert (secure | wrong)["kafka_sasl_password"] not in str(refusal.value)


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"kafka_security_protocol": "SASL_SSL"}, "kafka_sasl_username: is required"),
        ({"kafka_sasl_password": "secret"}, "kafka_sasl_password: is not used with the protocol PLAINTEXT"),
        ({"kafka_ssl_ca_file": __file__}, "kafka_ssl_ca_file: is not used"),
        ({"kafka_security_protocol": "SSL", "kafka_ssl_ca_file": __file__}, "must be PEM"),
        ({"kafka_bootstrap_servers": "kafka"}, "HOST:PORT"),
    ],
)
def test_security_settings_that_do_not_add_up_are_refused(chosen, message):
    with pytest.raises((ValidationError, StartupError), match=message):
        KafkaTransport(Settings(**chosen))


@on_kafka
async def test_topics_are_made_as_the_settings_say(settings):
    topic = f"{settings.kafka_prefix}seem.toy.notes"

    async def create(**chosen):
        async with aclosing(KafkaAdmin(settings.model_copy(update=chosen))) as admin:
            await admin.create_topics([topic])
            return len((await admin.extent([topic]))[0])

    assert await create(kafka_create_topics=False) == 0
    with pytest.raises(BusUnavailableError, match="InvalidReplicationFactor"):
        await create(kafka_replication_factor=99)
    await create(kafka_partitions=5, kafka_retention_hours=3)
    assert await create(kafka_partitions=1) == 5

    admin = AIOKafkaAdminClient(bootstrap_servers=settings.kafka_bootstrap_servers)
    await admin.start()
    wanted = dict.fromkeys(["retention.ms", "segment.ms"])
    [answer] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic, wanted)])
    await admin.close()
    assert dict(each[:2] for each in answer.resources[0][-1]) == dict.fromkeys(wanted, "10800000")


@on_kafka
async def test_a_member_that_lost_every_partition_it_had_read_goes_on_with_its_new_ones(settings):
    topic = settings.kafka_prefix + Noted.topic
    async with started(settings) as one, started(settings) as other, AIOKafkaProducer(**address(settings)) as producer:
        # Of two members, the one whose id sorts later gets partition 1. aiokafka's ids begin with the client's.
        for bus, name in ((one, "b"), (other, "a")):
            bus.subscription._consumer = named(bus.subscription._consumer, name)
        await one.subscription.receive()
        await producer.send_and_wait(topic, b"before", partition=0)
        assert [message.body for message in await one.receive()] == [b"before"]

        assert [message.body for message in await other.receive()] == [b"before"]
        async with one.subscription._consumer.use() as member:
            await until(lambda: asyncio.sleep(0, member.assignment() == {(topic, 1)}), "the rebalance", within_s=9)
        await one.subscription.acknowledge()

        await producer.send_and_wait(topic, b"after", partition=1)
        assert [message.body for message in await one.receive()] == [b"after"]


@on_kafka
async def test_a_consumer_that_keeps_failing_gives_its_partitions_to_another_replica(settings, monkeypatch):
    monkeypatch.setattr("seem_common.jobs.RESTART_AFTER_S", 0)
    monkeypatch.setattr("seem_common.jobs.RESTART_PAUSE_S", 3600)

    async def cut_off(tx, event):
        raise ConnectionRefusedError

    async with started(settings) as broken, started(settings) as sound:
        async with AIOKafkaProducer(**address(settings)) as producer:
            await broken.subscription.receive()
            for partition, message in enumerate(messages_of("a", "b")):
                await producer.send_and_wait(settings.kafka_prefix + Noted.topic, message.body, partition=partition)
        consumer = Consumer(Service("reader", [], None, handlers={Noted: cut_off}), broken.reader)
        async with supervised(lambda: consumer.run(broken.subscription), broken.reader):
            assert await sound.drain() == ["a", "b"]


def address(settings):
    return {"bootstrap_servers": settings.kafka_bootstrap_servers}


def named(lazy_client, client_id):
    def make():
        consumer = lazy_client._make()
        consumer._client._client_id = client_id
        return consumer

    return LazyClient(make)
