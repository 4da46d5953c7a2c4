"""What a store needs when it is restored from a backup."""

from pathlib import Path

from tradex_fix.log import using
from tradex_fix.migration import migrate
from tradex_fix.store import FOLDER, INTACT_FILE


def prepare_restored(data: Path, old_session: str) -> None:
    """Leave it so that the service, which starts in another session of the exchange, knows that it is behind."""
    with using(data / FOLDER):
        migrate(data / FOLDER, old_session)
        (data / FOLDER / INTACT_FILE).unlink(missing_ok=True)
