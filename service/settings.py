"""Settings, read from PECOEF_* variables. docs/deployment.md lists them."""

import os
from pathlib import Path
from typing import Annotated

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from core.problems import InputError

Count = Annotated[int, Field(ge=1)]
Amount = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PECOEF_", env_ignore_empty=True, frozen=True)

    data_dir: Path = user_data_path("pecoef", appauthor=False)
    database_url: SecretStr | None = None
    tokens: SecretStr | None = None
    token: SecretStr | None = None
    allowed_hosts: str = ""
    root_path: str = ""

    scheduler: str | None = None
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    workers: Count = min(os.cpu_count() or 1, 8)
    lease_seconds: Amount = 10
    result_days: Amount = 30

    max_body_bytes: Count = 16_000_000
    max_dataset_bytes: Amount = 1e9
    max_nesting: Count = 16
    max_rows: Count = 100_000
    max_outputs: Count = 30_000_000
    max_sweep: Count = 1000
    max_queue: Count = 5000
    max_table_queue: Count = 256
    max_job_seconds: Amount = 6 * 3600
    max_job_bytes: Amount = 8e9

    @property
    def accepted_tokens(self) -> list[str]:
        return _split(self.tokens.get_secret_value()) if self.tokens else []

    @property
    def host_names(self) -> list[str]:
        return _split(self.allowed_hosts.lower())


def read_settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"PECOEF_{first['loc'][0]}".upper(), f"{first['input']!r}: {first['msg']}") from None
    if settings.tokens and not settings.accepted_tokens:
        raise InputError("PECOEF_TOKENS", "it holds no token; give one or more, separated by commas, or unset it")
    return settings


def _split(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]
