"""Each takes a seeded `random.Random`, an empty folder, a tally of what came of its inputs, and the machine."""

from tests.fuzz import control, files, fix, json_door, market, market_client, recordings, soup, storage

TARGETS = {
    "gateway": soup.fuzz_gateway,
    "client": soup.fuzz_client,
    "json_door": json_door.fuzz_json_door,
    "fix": fix.fuzz_fix,
    "control": control.fuzz_control,
    "retransmitter": market.fuzz_retransmitter,
    "mold_requests": market.fuzz_mold_requests,
    "market_client": market_client.fuzz_market_client,
    "damage": storage.fuzz_damage,
    "journal": storage.fuzz_journal,
    "snapshot": storage.fuzz_snapshot,
    "files": files.fuzz_files,
    "recordings": recordings.fuzz_recordings,
}
