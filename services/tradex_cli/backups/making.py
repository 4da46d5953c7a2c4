"""Making a backup, and making an exchange of one."""

import secrets
from dataclasses import dataclass
from pathlib import Path

from tradex_cli.audit.verification import Verification
from tradex_cli.backups.contents import copy_contents, copy_file
from tradex_cli.backups.drafts import new_directory
from tradex_cli.backups.manifest import check_manifest, write_manifest
from tradex_client.connection_file import read_connection_file
from tradex_core.errors import TradexError
from tradex_core.journal.scan import Progress
from tradex_core.runtime.directory import DataDirectory, new_session
from tradex_core.runtime.keys import read_keys
from tradex_core.runtime.privacy import make_new_files_private
from tradex_core.runtime.settings import Settings
from tradex_fix.restoring import prepare_restored

CURVE_FILE = "exchange.curve"


@dataclass
class Outcome:
    session: str
    commands: int  # that the verification replayed
    notes: list[str]


def make_backup(settings: Settings, destination: Path, on_progress: Progress | None = None) -> Outcome:
    source = DataDirectory(settings.data)
    identity = source.identity()
    make_new_files_private()
    with new_directory(destination) as draft:
        keys_file, curve_file = key_files(settings)
        keys = read_keys(Path(keys_file)) if keys_file else {}  # before the journal, as keys.json is
        notes = copy_contents(source, draft, first_half(on_progress))
        if keys:
            replaced = f", in place of the unused {source.keys_file}" * draft.keys_file.exists()
            draft.write_json(draft.keys_file, keys)
            notes.append(f"the keys of {keys_file} are in the backup as {draft.keys_file.name}{replaced}")
        if curve_file:
            notes += copy_curve_file(Path(curve_file), source, draft)
        notes += check_keys(draft)
        commands = verify(draft, source, second_half(on_progress))
        write_manifest(draft)
    return Outcome(identity.session, commands, notes)


def restore_backup(backup: DataDirectory, data: Path, on_progress: Progress | None = None) -> Outcome:
    identity = backup.identity()
    make_new_files_private()
    with new_directory(data) as draft:
        if backup.manifest_file.exists():
            notes = [f"the backup was made at {check_manifest(backup).time}"]
        else:
            notes = [f"{backup.path} has no {backup.manifest_file.name}, so a missing file may go unnoticed"]
        notes += copy_contents(backup, draft, first_half(on_progress))
        notes += check_keys(draft)
        prepare_restored(draft.path, identity.session)
        # Clients have seen sequence numbers that will be given out again. A new run disowns any old segment.
        identity.session = new_session()
        identity.run = secrets.randbits(52) + 1
        identity.unsynced_boot = ""
        draft.write_json(draft.identity_file, identity)
        commands = verify(draft, backup, second_half(on_progress))
    if (data / CURVE_FILE).exists():
        notes.append(f"for CURVE as before, set curve_key_file to {data / CURVE_FILE}")
    return Outcome(identity.session, commands, notes)


def key_files(settings: Settings) -> tuple[str, str]:
    """`keys_file` and `curve_key_file`, as a running `tradex up` has them, or else as the settings do."""
    directory = DataDirectory(settings.data)
    keys_file = settings.keys_file
    curve_file = settings.curve_key_file
    if directory.connection_file.exists():
        connection = read_connection_file(directory.connection_file)
        keys_file = connection.keys_file or keys_file
        curve_file = next((curve.key_file for curve in connection.curves.values()), curve_file)
    is_own = Path(keys_file).resolve() == directory.keys_file.resolve()
    return "" if is_own else keys_file, curve_file


def copy_curve_file(path: Path, source: DataDirectory, draft: DataDirectory) -> list[str]:
    copy = draft.path / CURVE_FILE
    if copy.exists() and copy.read_bytes() == path.read_bytes():
        return []
    replaced = f", in place of the unused {source.path / CURVE_FILE}" * copy.exists()
    copy.unlink(missing_ok=True)
    copy_file(path, copy)
    return [f"the CURVE key pair of {path} is in the backup as {CURVE_FILE}{replaced}"]


def check_keys(draft: DataDirectory) -> list[str]:
    if not draft.keys_file.exists():
        return ["there is no keys.json and no keys_file setting, so the copy does not hold the operator's key"]
    read_keys(draft.keys_file)
    return []


def verify(draft: DataDirectory, source: DataDirectory, on_progress: Progress | None) -> int:
    findings = Verification(draft).run(on_progress)
    if findings.faults:
        fault = findings.faults[0].replace(str(draft.path), str(source.path))
        raise TradexError(f"nothing was made, because the copy fails its verification: {fault}")
    return findings.commands


def first_half(on_progress: Progress | None) -> Progress | None:
    return on_progress and (lambda percent: on_progress(percent // 2))


def second_half(on_progress: Progress | None) -> Progress | None:
    return on_progress and (lambda percent: on_progress(50 + percent // 2))
