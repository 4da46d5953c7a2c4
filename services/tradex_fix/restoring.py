"""What a store needs when it is restored from a backup."""

from pathlib import Path

from tradex_fix.log import using
from tradex_fix.migration import migrate
from tradex_fix.store import FOLDER, INTACT_FILE, RESTORED


def prepare_restored(data: Path, old_session: str) -> None:
    """Leave it so that the service, which starts in another session of the exchange, knows that it is behind."""
    folder = data / FOLDER
    if folder.exists():
        with using(folder):
            migrate(folder, old_session)
            (folder / INTACT_FILE).write_text(RESTORED)
