"""A service's state is saved as named byte strings."""

from tradex_core.errors import TradexError


def part_of(state: dict[str, bytes], name: str) -> bytes:
    if name not in state:
        raise TradexError(f"the snapshot has no {name}")
    return state[name]
