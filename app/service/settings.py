"""What an operator sets, through environment variables that start with CARAWAY_."""

from typing import Self

from pydantic import Field, HttpUrl, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import InputError, Problem

MIN_SECRET_LENGTH = 16


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CARAWAY_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(default="sqlite:///caraway.db", repr=False)
    admin_token: SecretStr | None = None
    rate_limit: float = Field(default=1000, ge=0, allow_inf_nan=False)
    """Requests per second and token, in each server process. 0 turns the limit off."""
    session_hours: float = Field(default=12, gt=0, le=24 * 30)
    background: bool = True
    """Whether this server runs analyses and sends webhooks. At least one must."""
    webhook_url: HttpUrl | None = None
    webhook_secret: SecretStr | None = None

    @model_validator(mode="after")
    def _webhooks_are_signed(self) -> Self:
        secret = self.webhook_secret.get_secret_value() if self.webhook_secret else ""
        if self.webhook_url and len(secret) < MIN_SECRET_LENGTH:
            raise ValueError(
                f"webhooks need a CARAWAY_WEBHOOK_SECRET of {MIN_SECRET_LENGTH} characters or more"
            )
        return self


def read_settings() -> Settings:
    """The environment's settings, or an InputError that names the variable at fault."""
    try:
        return Settings()
    except ValidationError as error:
        raise InputError(
            Problem(
                "".join(f"CARAWAY_{name}".upper() for name in detail["loc"][:1]),
                detail["msg"].removeprefix("Value error, "),
            )
            for detail in error.errors()
        ) from None
