"""Keys, their hashes, and the file that gives an exchange its first ones."""

import hashlib
import hmac
import json
import re
import secrets
import string
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import msgspec

from tradex_core.errors import InputError
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.streams.segment import Segment

OPERATOR = "operator"
FIRST_ACCOUNTS = ("alice", "bob")
ACCOUNT_NAME = re.compile(r"[A-Za-z0-9._@+-]{1,32}")  # an Account record holds 32 bytes
NAME_FORM = "1 to 32 of the characters A-Z a-z 0-9 . _ - @ +"
KEY = re.compile(r"[A-Za-z0-9]{16}")
HASHED_KEY = re.compile(r"sha256:[0-9a-f]{64}")
LOCK_TIMEOUT_S = 5


def new_key() -> str:
    return "".join(secrets.choice(string.ascii_letters + string.digits) for _ in range(16))


def hash_key(key: str | bytes) -> bytes:
    """A key has 95 random bits, so a plain hash is enough: there is no likely guess to slow down."""
    return hashlib.sha256(key.encode(errors="replace") if isinstance(key, str) else key).hexdigest().encode()


def find_account(segment: Segment, key_hash: bytes) -> int:
    """0 if there is none. It takes the same time whichever account matches, and however nearly."""
    keys = segment.keys[: segment.header.accounts]
    return max((at * hmac.compare_digest(key.key_hash, key_hash) for at, key in enumerate(keys, 1)), default=0)


def account_name(segment: Segment, key: str) -> str:
    """Empty if the key is nobody's."""
    account = find_account(segment, hash_key(key))
    return str(segment.keys[account - 1].name.decode()) if account else ""


def read_keys(path: Path) -> dict[str, str]:
    """Each name's key, or `sha256:` and its hash."""
    try:
        keys = msgspec.convert(json.loads(path.read_bytes(), object_pairs_hook=unique_fields), dict[str, str])
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} must be a JSON object of names and keys") from None
    keys = {name: key.strip() for name, key in keys.items()}  # one that came from a file ends in a newline
    for name, key in keys.items():
        if not ACCOUNT_NAME.fullmatch(name):
            raise InputError(f"{path}: the name {name[:40]!r} is not {NAME_FORM}")
        if not KEY.fullmatch(key) and not HASHED_KEY.fullmatch(key):
            raise InputError(f"{path}: the key of {name} is neither 16 letters and digits nor sha256: and a hash")
    if OPERATOR not in keys:
        raise InputError(f"{path} has no key for {OPERATOR}")
    if len(set(hashes_of(keys).values())) < len(keys):
        raise InputError(f"{path} gives two names the same key")
    return keys


def unique_fields(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """For `json.loads`, which would keep the last of two values for one name."""
    fields: dict[str, object] = {}
    for name, value in pairs:
        if fields.setdefault(name, value) != value:
            raise InputError(f"{name[:40]!r} is given two values")
    return fields


def hashes_of(keys: dict[str, str]) -> dict[str, bytes]:
    return {name: key[7:].encode() if HASHED_KEY.fullmatch(key) else hash_key(key) for name, key in keys.items()}


def ensure_keys(settings: Settings, *, is_new: bool) -> dict[str, str]:
    """The keys of `keys_file`, or else of the data directory's keys.json, which is written if it is missing."""
    if settings.keys_file:
        return read_keys(Path(settings.keys_file))
    directory = DataDirectory(settings.data)
    if not directory.keys_file.exists():
        names = (*FIRST_ACCOUNTS, OPERATOR) if is_new else (OPERATOR,)
        directory.write_json(directory.keys_file, {name: new_key() for name in names})
    return read_keys(directory.keys_file)


@contextmanager
def editing_keys(directory: DataDirectory) -> Iterator[None]:
    """Both the OMS and `tradex up` write keys to connection.json."""
    with directory.lock("keys", LOCK_TIMEOUT_S) or nullcontext():
        yield


def note_key(settings: Settings, name: str, key: str | None) -> None:
    """Bring keys.json and connection.json up to date. None is a revoked key.

    With `keys_file` the operator keeps the keys, so no new one is written down.
    """
    directory = DataDirectory(settings.data)
    kept = {name: key} if key and not settings.keys_file else {}

    def changed(keys: dict[str, str], new: dict[str, str]) -> dict[str, str]:
        return {other: old for other, old in keys.items() if other != name or new} | new

    with editing_keys(directory):
        if not settings.keys_file:
            directory.write_json(directory.keys_file, changed(read_keys(directory.keys_file), kept))
        with suppress(FileNotFoundError, msgspec.DecodeError):  # only `tradex up` makes the file
            connection = msgspec.json.decode(directory.connection_file.read_bytes())
            connection["keys"] = changed(connection["keys"], for_clients(kept))
            directory.write_json(directory.connection_file, connection)


def for_clients(keys: dict[str, str]) -> dict[str, str]:
    return {name: key for name, key in keys.items() if name != OPERATOR and KEY.fullmatch(key)}
