import secrets
import subprocess
from contextlib import aclosing

import pytest
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from pydantic import ValidationError

from seem_cli.local.kafka import LocalKafka
from seem_common.bus.kafka import KafkaTransport
from seem_common.bus.kafka_admin import KafkaAdmin
from seem_common.bus.kafka_clients import BusUnavailableError
from seem_common.settings import Settings, StartupError
from tests.common.diary import started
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
    topic = f"{settings.kafka_prefix}seem.diary.notes"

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
    [answer] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic, {"retention.ms": None})])
    await admin.close()
    assert answer.resources[0][-1][0][:2] == ("retention.ms", "10800000")
