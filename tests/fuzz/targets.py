"""Each takes a seeded `random.Random`, an empty folder, a tally of what came of its inputs, and the machine."""

from tests.fuzz import control, files, market, soup, storage

TARGETS = {
    "gateway": soup.fuzz_gateway,
    "client": soup.fuzz_client,
    "control": control.fuzz_control,
    "retransmitter": market.fuzz_retransmitter,
    "damage": storage.fuzz_damage,
    "journal": storage.fuzz_journal,
    "snapshot": storage.fuzz_snapshot,
    "files": files.fuzz_files,
}
