"""Settings, read from `SEEM_*` variables."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, FilePath, HttpUrl, PositiveInt, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from seem_market.values import FieldError

_KEY = "[0-9a-fA-F]{64}"


class StartupError(Exception):
    """The market cannot start as it is set up. The message is written for the person who started it."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SEEM_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True)

    data_dir: Path = Path("seem-data")
    database_url: SecretStr | None = None
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    token_secret: SecretStr | None = Field(default=None, min_length=32)
    token_private_key: SecretStr | None = None
    token_public_keys: str | None = None
    chain_private_key: SecretStr | None = None
    token_lifetime_s: int = Field(default=900, ge=1, le=86_400)
    encryption_key: SecretStr | None = Field(default=None, min_length=32)
    previous_encryption_key: SecretStr | None = Field(default=None, min_length=32)
    requests_per_s: float = Field(default=200, gt=0, le=1_000_000)
    trusted_proxies: str | None = None
    api_url: HttpUrl | None = None
    webhooks_to_loopback: bool = False
    webhook_ca_file: FilePath | None = None
    connections_file: FilePath | None = None
    max_body_bytes: int = Field(default=8 * 2**20, ge=1024)
    time_limit_s: float = Field(default=100.0, gt=0, le=170)
    min_counterparties: int = Field(default=3, ge=0, le=1000)
    log_level: Literal["debug", "info", "warning", "error"] | None = None
    otlp_endpoint: HttpUrl | None = None
    keep_events_hours: float = Field(default=192, ge=0, le=100_000)
    min_free_disk_mib: int = Field(default=1024, ge=0)
    database_capacity_gib: float | None = Field(default=None, gt=0)

    # `seem_common.auth.limits` says what each of these counts.
    max_orders_per_interval: PositiveInt = 50_000
    max_open_orders: PositiveInt = 500_000
    max_order_changes_per_interval: PositiveInt = 10_000
    max_profile_versions_per_day: PositiveInt = 500
    max_auction_blocks: PositiveInt = 200_000
    max_credit_changes_per_day: PositiveInt = 2_000
    max_kept_answers_kib_per_day: PositiveInt = 500_000
    max_atc_values_per_day: PositiveInt = 500_000
    max_loss_postings_per_day: PositiveInt = 1_000
    max_atc_option_changes_per_day: PositiveInt = 20
    max_accounts: PositiveInt = 1_000
    max_entity_changes_per_day: PositiveInt = 2_000
    max_staff_changes_per_day: PositiveInt = 20_000
    max_sign_outs_per_day: PositiveInt = 10_000
    max_documents_kib_per_day: PositiveInt = 200_000
    max_pings_per_day: PositiveInt = 1_000
    max_order_deliveries_per_day: PositiveInt = 200_000

    kafka_bootstrap_servers: str | None = None
    kafka_prefix: str = Field(default="", pattern=r"^[A-Za-z0-9._-]{0,100}$")
    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    kafka_sasl_username: str | None = None
    kafka_sasl_password: SecretStr | None = None
    kafka_ssl_ca_file: FilePath | None = None
    kafka_ssl_cert_file: FilePath | None = None
    kafka_ssl_key_file: FilePath | None = None
    kafka_create_topics: bool = True
    kafka_partitions: int = Field(default=2, ge=1, le=1000)
    kafka_replication_factor: int = Field(default=1, ge=1, le=100)
    kafka_retention_hours: int = Field(default=168, ge=1, le=100_000)
    kafka_session_timeout_s: float = Field(default=10, ge=1, le=60)

    @field_validator("token_private_key", "chain_private_key")
    @classmethod
    def _is_a_key(cls, key: SecretStr | None) -> SecretStr | None:
        if key and not re.fullmatch(_KEY, key.get_secret_value()):
            raise ValueError("must be 64 hexadecimal digits, as `seem token-key` prints")
        return key

    @field_validator("token_public_keys")
    @classmethod
    def _are_keys(cls, keys: str | None) -> str | None:
        if keys and not all(re.fullmatch(_KEY, each.strip()) for each in keys.split(",")):
            raise ValueError("must be keys of 64 hexadecimal digits, with commas between them")
        return keys

    @field_validator("kafka_bootstrap_servers")
    @classmethod
    def _are_addresses(cls, servers: str | None) -> str | None:
        if servers is None:
            return None
        addresses = [each.strip() for each in servers.split(",")]
        if not all(re.fullmatch(r"[^\s/@]+:\d{1,5}", each) for each in addresses):
            raise ValueError("must be HOST:PORT, or several with commas between them")
        return ",".join(addresses)

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        """A credential that the protocol would ignore is refused too, lest a plain connection pass for a safe one."""
        protocol = self.kafka_security_protocol
        for name in ("kafka_sasl_username", "kafka_sasl_password"):
            if (getattr(self, name) is None) == ("SASL" in protocol):
                raise FieldError(
                    name, f"is {'required' if 'SASL' in protocol else 'not used'} with the protocol {protocol}"
                )
        for name in ("kafka_ssl_ca_file", "kafka_ssl_cert_file", "kafka_ssl_key_file"):
            if getattr(self, name) and "SSL" not in protocol:
                raise FieldError(name, f"is not used with the protocol {protocol}")
        return self

    @field_validator("database_url")
    @classmethod
    def _is_postgresql(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgresql://", "postgresql+asyncpg://", "postgres://")):
            raise ValueError("must start with postgresql://; leave it unset for SQLite in the data directory")
        return url
