"""`tradex keygen`"""

from pathlib import Path
from typing import Annotated

import typer

from tradex_core.runtime.keys import hash_key, new_key
from tradex_core.wire.zeromq import write_key_pair


def keygen(
    curve: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a CURVE key pair instead, and print its public key.")
    ] = None,
) -> None:
    """Print a new key, and on a second line its hash. A keys file takes either."""
    if curve:
        print(write_key_pair(curve))
    else:
        print(key := new_key(), f"sha256:{hash_key(key).decode()}", sep="\n")
