"""Settings, read from `SEEM_*` variables."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class StartupError(Exception):
    """The market cannot start as it is set up. The message is written for the person who started it."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SEEM_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True)

    data_dir: Path = Path("seem-data")
    database_url: SecretStr | None = None
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    token_secret: SecretStr | None = Field(default=None, min_length=32)
    token_lifetime_s: int = Field(default=900, ge=1, le=86_400)
    max_body_bytes: int = Field(default=8 * 2**20, ge=1024)
    time_limit_s: float = Field(default=100.0, gt=0, le=170)
    min_counterparties: int = Field(default=3, ge=0, le=1000)
    log_level: Literal["debug", "info", "warning", "error"] = "warning"

    @field_validator("database_url")
    @classmethod
    def _is_postgresql(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgresql://", "postgresql+asyncpg://", "postgres://")):
            raise ValueError("must start with postgresql://; leave it unset for SQLite in the data directory")
        return url
