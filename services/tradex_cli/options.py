"""Options that several commands share. None means not given, so that the environment or a file can speak."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

Data = Annotated[str | None, Option(metavar="DIR", help="The exchange's data directory.", show_default="data")]
Config = Annotated[Path | None, Option(metavar="FILE", help="A TOML file of settings.")]
Instruments = Annotated[
    str | None,
    Option(metavar="X", help="An instruments file, `demo` or `flowers`. Adds the symbols that are new."),
]
Groups = Annotated[int | None, Option(metavar="N", min=1, help="Matchers, fixed at the first start.", show_default="2")]
Host = Annotated[str | None, Option(metavar="ADDRESS", help="Where to listen.", show_default="127.0.0.1")]
BasePort = Annotated[int | None, Option(metavar="P", help="The first port. 0 picks free ones.", show_default="7001")]
Durability = Annotated[
    Literal["sync", "async"] | None, Option(help="Whether answers wait for the disk.", show_default="sync")
]
Wide = Annotated[bool, Option("--wide", help="Add each trade's time, aggressor, accounts and fees.")]
