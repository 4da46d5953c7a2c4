"""One address, or those of a primary and its standby with a comma between them."""

from tradex_core.errors import InputError


def split_pair(address: str) -> list[str]:
    addresses = [part.strip() for part in address.split(",")]
    if len(addresses) > 2 or (len(addresses) == 2 and not all(addresses)):
        raise InputError(f"{address[:160]!r} is neither one address, nor those of a primary and its standby")
    return addresses
