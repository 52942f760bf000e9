"""A topic's address and its client's properties, whose secrets appear in no message."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from furl.errors import InputError

_ADDRESS = re.compile(r"kafka://([\w.:,\[\]-]+)/([\w.-]+)", re.ASCII)
_SECRET_PROPERTY = re.compile(
    r"password|secret|key|jaas|config|username|user\.info|token|credential|pem"
)
# The words that such a property may hold in place of a secret.
_NO_SECRETS = {"", "USER_INFO", "URL", "STATIC_TOKEN", "OAUTHBEARER"}
# It is a client's complaint about a bad address that quotes it, so the scheme may be missing.
_PASSWORD_IN_URL = re.compile(r"(?:^|,)\s*(?:\w+://)?[^/:@,]*:(?!//)([^@]+(?:@[^@,]*)*)@")
# A client may quote one part of such a value: an address is cut at these marks, and a list too.
_LIST_PROPERTY = re.compile(r"config|user\.info|extensions")
_LONG_PART = re.compile(r"[^\s/,#?@:=\"]{4,}")
# The registry's properties begin so, and its client takes them without that prefix;
_REGISTRY_PREFIX = "schema.registry."
# or so, and it takes them as they are.
_REGISTRY_AUTHENTICATION = "basic.auth.", "bearer.auth."


@dataclass(frozen=True)
class KafkaConfig:
    """The properties of ``--kafka-config``: librdkafka's, and those of a Schema Registry."""

    consumer: dict[str, str] = field(default_factory=dict)
    registry: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, path: str | None) -> "KafkaConfig":
        """Read a file of ``name=value`` lines, as kcat and librdkafka take."""
        config = cls()
        for name, value in _properties(path).items() if path else ():
            if name.startswith((_REGISTRY_PREFIX, *_REGISTRY_AUTHENTICATION)):
                config.registry[name.removeprefix(_REGISTRY_PREFIX)] = value
            else:
                config.consumer[name] = value
        return config

    def redact(self, text: str) -> str:
        """Hide the values of secret properties in a message from a client."""
        secrets = set()
        for name, value in [*self.consumer.items(), *self.registry.items()]:
            if _SECRET_PROPERTY.search(name):
                secrets.add(value)
            if _LIST_PROPERTY.search(name):
                secrets.update(_LONG_PART.findall(value))
            if name.endswith(("url", "proxy")):
                for password in _PASSWORD_IN_URL.findall(value):
                    secrets.update([password, *_LONG_PART.findall(password)])
        for secret in sorted(secrets - _NO_SECRETS, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def parse_address(source: str) -> tuple[str, str]:
    """Parse an address into its servers and topic. A bad one may hold a password, so is not quoted.

    >>> parse_address("kafka://a:9092,b:9092/calls")
    ('a:9092,b:9092', 'calls')
    """
    if not (match := _ADDRESS.fullmatch(source)):
        raise InputError(
            "A topic is given as kafka://host:port/topic. A user and a password go in the file"
            " that --kafka-config names."
        )
    return match[1], match[2]


def _properties(path: str) -> dict[str, str]:
    try:
        lines = Path(path).read_text("utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"--kafka-config {path} cannot be read: {cause}.") from None
    properties = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and line[0] not in "#!":
            if not (match := re.fullmatch(r"([a-z][a-z_.]+)\s*=\s*(.*)", line)):
                raise InputError(f"--kafka-config {path}, line {number}: it is not name=value.")
            properties[match[1]] = match[2]
    return properties
