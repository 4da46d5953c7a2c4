"""Settings that are valid, and yet have no effect as the exchange stands."""

from collections.abc import Iterator

from tradex_core.runtime.addresses import OFFSETS, RELAY_OFFSETS, port_names
from tradex_core.runtime.settings import Settings
from tradex_core.streams.layout import Role, SegmentHeader
from tradex_core.streams.segment import role_name

SEGMENT_SIZES = ("max_symbols", "max_accounts", "ring_records")
WITHOUT_LOOP = (Role.FIX, Role.WEB, Role.REPLICATION)


def unused_settings(settings: Settings, groups: int) -> Iterator[tuple[str, str]]:
    """Each setting's name, and why it does nothing."""
    defaults = Settings()
    prerequisites = [
        ("curve_sockets", settings.curve_key_file, "curve_key_file is not set, so no socket is encrypted"),
        ("feed_interface", settings.feed_targets, "feed_targets is not set"),
        ("feed_ttl", settings.feed_targets, "feed_targets is not set"),
        ("sync_interval_ms", settings.durability == "async", "durability is sync, so every answer waits for a sync"),
    ]
    for name, is_met, cause in prerequisites:
        if not is_met and getattr(settings, name) != getattr(defaults, name):
            yield name, cause
    loops = [role_name(role) for role in range(Role.MATCHER + groups) if role not in WITHOUT_LOOP]
    for name in sorted(settings.cpus.keys() - loops):
        yield f"cpus.{name}", f"the loops that can be pinned are {', '.join(loops)}"
    for name in sorted((settings.ports.keys() & OFFSETS.keys()) - {*port_names(groups), *RELAY_OFFSETS}):
        yield f"ports.{name}", f"groups run from 0 to {groups - 1}"


def overridden_sizes(settings: Settings, header: SegmentHeader) -> Iterator[tuple[str, str]]:
    """Likewise, for the sizes that were fixed when the segment was made."""
    for name in SEGMENT_SIZES:
        if (size := getattr(header, name)) != getattr(settings, name):
            yield name, f"it stays {size} until every service has been stopped together"
