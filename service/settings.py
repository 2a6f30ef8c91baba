"""The operator's settings. Each is a NETSPECTRA_* variable; docs/operations.md lists them."""

import base64
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

# The shortest signing key that Standard Webhooks allows.
MIN_SECRET_BYTES = 24
TEN_YEARS = 10 * 365 * 86400


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return [entry.strip() for entry in value.split(",") if entry.strip()]


def count_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="NETSPECTRA_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(default_factory=count_cores, ge=0)
    data_dir: Path = Path("netspectra-data")
    redis_url: str | None = Field(None, repr=False)
    store_server: str | None = None
    store_memory_mb: int | None = Field(None, ge=8)

    tokens: Annotated[list[SecretStr], NoDecode, BeforeValidator(_split)] = []
    allow_unauthenticated: bool = False
    webhook_hosts: Annotated[list[str], NoDecode, BeforeValidator(_split)] = []
    webhook_secret: SecretStr | None = None
    webhook_couriers: int = Field(2, ge=1)

    # Ten million values at full precision take 200 MB as text. Redis holds 512 MB in a value.
    max_body_mb: int = Field(256, ge=1)
    max_queued: int = Field(1000, ge=1)
    max_queued_bulk: int = Field(20_000, ge=1)
    job_seconds: int = Field(600, ge=1, le=TEN_YEARS)
    job_memory_mb: int = Field(4000, ge=1, le=10**9)
    job_tries: int = Field(3, ge=1)
    retention_seconds: int = Field(7 * 86400, ge=1, le=TEN_YEARS)

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"

    @field_validator("redis_url")
    @classmethod
    def _check_redis_url(cls, url: str | None) -> str | None:
        if url is not None:
            from redis.connection import parse_url

            parse_url(url)
        return url

    @field_validator("webhook_secret")
    @classmethod
    def _check_secret(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None:
            try:
                key = base64.b64decode(secret.get_secret_value().removeprefix("whsec_"), None, True)
            except ValueError:
                key = b""
            if len(key) < MIN_SECRET_BYTES:
                raise ValueError(
                    f"it must hold {MIN_SECRET_BYTES} or more bytes in base64, such as "
                    "whsec_$(openssl rand -base64 32)"
                )
        return secret

    @model_validator(mode="after")
    def _check_webhooks(self) -> Self:
        if self.webhook_hosts and self.webhook_secret is None:
            raise ValueError("Webhooks are signed: set NETSPECTRA_WEBHOOK_SECRET as well")
        return self
