"""What an output's name asks for: CSV, compressed CSV, or a format that is refused."""

from __future__ import annotations

from pathlib import PurePath

from tradex_core.errors import InputError
from tradex_core.files.compression import COMPRESSIONS, Compressor

BY_SUFFIX = {suffix: each for each in COMPRESSIONS for suffix in each.suffixes.split()}
OTHER_FORMATS = (
    ".xlsx .xlsm .xlsb .xls .ods .numbers .tsv .tab .psv .json .jsonl .ndjson .xml .yaml .yml .toml .html .htm .md "
    ".pdf .doc .docx .rtf .parquet .pq .feather .arrow .orc .avro .h5 .hdf5 .npy .npz .pkl .pickle .db .sqlite "
    ".sqlite3 .duckdb .sql .dbn .zip .7z .rar .tar .tgz .lz4 .lz .lzma .br .z"
)


def compressor_for(name: str) -> Compressor | None:
    """None for plain CSV. Raises InputError if the name promises a format that is not written."""
    path = PurePath(name.lower())
    compression = BY_SUFFIX.get(path.suffix)
    suffix = PurePath(path.stem).suffix if compression else path.suffix
    if suffix in OTHER_FORMATS.split() or suffix in BY_SUFFIX:
        raise InputError(
            f"cannot write {name}: TradeX writes CSV, not {suffix}. "
            "End the name in .csv, which spreadsheets open, or in .csv.gz, .csv.xz, .csv.bz2 or .csv.zst"
        )
    return compression.start_compressing() if compression else None
