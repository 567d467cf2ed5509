"""The `tracking` keys."""

from dataclasses import asdict, dataclass
from typing import Any

from asrexp.base.errors import ConfigError
from asrexp.base.passwords import without_passwords
from asrexp.base.settings import check_settings


@dataclass(frozen=True)
class Tracking:
    """The `tracking` keys, which say whether and where runs are logged to MLflow.

    `uri` loses its password at once. Only `login_uri` has it, and that is never printed, saved or pickled.
    """

    enabled: bool = True
    uri: str | None = None
    experiment: str = "asrexp"

    def __post_init__(self) -> None:
        check_settings(Tracking, vars(self), "tracking.")
        if self.uri:
            login, at, host = self.uri.rpartition("@")
            unbroken = self.uri if self.uri.startswith("sqlite") else login.replace(" ", "%20") + at + host
            vars(self).update(_login_uri=self.uri, uri=without_passwords(unbroken))
            if self.uri.startswith("file:") or ("://" not in self.uri and not self.uri.startswith("databricks")):
                shown = self.uri.rpartition("@")[2]  # Without a scheme, a login is not recognised as one.
                raise ConfigError(
                    f"tracking.uri={shown} is a file store, which MLflow refuses. Use sqlite:///FILE or "
                    "http://HOST:PORT."
                )

    @property
    def login_uri(self) -> str | None:
        return vars(self).get("_login_uri", self.uri)

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self)
