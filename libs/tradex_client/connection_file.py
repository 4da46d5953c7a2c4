"""The connection.json that `tradex up` writes."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tradex_core.errors import InputError
from tradex_core.wire.zeromq import Curve


@dataclass(frozen=True)
class ConnectionFile:
    path: Path
    endpoints: dict[str, str]
    keys: dict[str, str] = field(repr=False)
    curves: dict[str, Curve] = field(default_factory=dict)  # of the endpoints that use CURVE
    metrics: dict[str, str] = field(default_factory=dict)  # by service
    keys_file: str = ""  # the setting

    def endpoint(self, name: str) -> str:
        if name not in self.endpoints:
            raise InputError(f"{self.path} has no `{name}` endpoint")
        return self.endpoints[name]

    def key(self, account: str) -> str:
        if account not in self.keys:
            raise InputError(f"{self.path} has no key for {account!r}, only for {', '.join(self.keys) or 'nobody'}")
        return self.keys[account]


def read_logins(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], account: str
) -> tuple[list[str], list[str]]:
    """The `orders` addresses and the account's keys, from one connection file or from one for each shard."""
    files = [read_connection_file(one) for one in ([path] if isinstance(path, str | os.PathLike) else path)]
    return [file.endpoint("orders") for file in files], [file.key(account) for file in files]


def read_connection_file(path: str | os.PathLike[str]) -> ConnectionFile:
    """`path` is the file, or the data directory that holds it."""
    file = Path(path) / "connection.json" if Path(path).is_dir() else Path(path)
    try:
        content = json.loads(file.read_bytes())
        endpoints = dict(content["endpoints"])
        keys = dict(content.get("keys", {}))
        curves = {name: Curve(**curve) for name, curve in dict(content.get("curve", {})).items()}
        return ConnectionFile(
            file, endpoints, keys, curves, dict(content.get("metrics", {})), content.get("keys_file", "")
        )
    except FileNotFoundError:
        raise InputError(f"{file} does not exist: it is there only while `tradex up` runs") from None
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{file} is not a connection file") from None
