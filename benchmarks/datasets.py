"""The public data sets that tests and benchmarks read, and that are too large to ship.

`datasets.tsv` gives the origin, credit and checksum of each. They are sought only in the folder
that BSQ_DATA names. To check that folder, or another: python -m benchmarks.datasets [FOLDER]

This module uses only the standard library, so it runs before bsq is installed.
"""

import argparse
import gzip
import hashlib
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

# Absolute, because some tests change their working directory.
FOLDER = Path(os.environ["BSQ_DATA"]).absolute() if os.environ.get("BSQ_DATA") else None


class Dataset(NamedTuple):
    """A row of the manifest: a file, or a folder of files, by its path under BSQ_DATA.

    `origin` is a URL, or a path in a Debian package. `derivation` says how the data set is made
    from its origin, and is "-" for a plain copy.
    """

    name: str
    content: str
    credit: str
    origin: str
    derivation: str
    sha256: str


class MissingDataError(Exception):
    """A data set of the manifest is not on this machine. The message names it."""


_ROWS = Path(__file__).with_suffix(".tsv").read_text(encoding="utf-8").splitlines()[1:]
MANIFEST = [Dataset(*row.split("\t")) for row in _ROWS]


def listed(name: str) -> list[Dataset]:
    """Return the data set of this name, or all those in the folder of this name."""
    return [dataset for dataset in MANIFEST if f"{dataset.name}/".startswith(f"{name}/")]


def dataset_path(name: str) -> Path:
    """Return the path of a data set, or of a folder of them, or raise MissingDataError.

    A name that the manifest lacks is a LookupError on every machine, so that nothing comes to
    depend on data of unknown origin.
    """
    datasets = listed(name)
    if not datasets:
        raise LookupError(f"add {name} to benchmarks/datasets.tsv")
    if FOLDER is None:
        raise MissingDataError(f"the data set {name} is missing: BSQ_DATA is not set")
    for dataset in datasets:
        if not (FOLDER / dataset.name).exists():
            raise MissingDataError(f"the data set {dataset.name} is missing from {FOLDER}")
    return FOLDER / name


def unpacked(path: Path) -> bytes:
    """Return the content of a file, decompressed if its name ends in .gz."""
    data = path.read_bytes()
    return gzip.decompress(data) if path.suffix == ".gz" else data


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file's content, or of a folder's listing, in hexadecimal.

    A .gz file is decompressed first, because two versions of gzip pack the same content
    differently. A folder's listing is what `LC_ALL=C sha256sum *` prints in it.
    """
    if path.is_dir():
        listing = "".join(f"{checksum(file)}  {file.name}\n" for file in sorted(path.iterdir()))
        return hashlib.sha256(listing.encode()).hexdigest()
    return hashlib.sha256(unpacked(path)).hexdigest()


def problems(folder: Path, datasets: Iterable[Dataset]) -> Iterator[tuple[str, Dataset]]:
    """Yield each data set that is missing, unreadable or different there, after that word."""
    for dataset in datasets:
        try:
            if checksum(folder / dataset.name) != dataset.sha256:
                yield "different", dataset
        except FileNotFoundError:
            yield "missing", dataset
        except (OSError, EOFError, zlib.error):
            yield "unreadable", dataset


def main() -> int:
    """Check a folder against the manifest, and return the exit status: 1 if anything is amiss."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.datasets",
        description="Name the data sets that are missing or different, and where to get them.",
    )
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER, help="default: $BSQ_DATA")
    folder = parser.parse_args().folder
    if folder is None:
        parser.error("give a folder, or set BSQ_DATA")
    found = list(problems(folder, MANIFEST))
    for problem, dataset in found:
        print(f"{problem}: {dataset.name}\n    origin: {dataset.origin}")
        if dataset.derivation != "-":
            print(f"    derivation: {dataset.derivation}")
    print(f"{len(MANIFEST) - len(found)} of {len(MANIFEST)} data sets are right in {folder}")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
