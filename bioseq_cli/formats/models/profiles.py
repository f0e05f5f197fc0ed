"""Reads and writes profile HMMs in the text format of HMMER 3, through pyhmmer."""

import io
import os
import re
from collections.abc import Iterator

from pyhmmer import errors, plan7

from bioseq_cli.core.profiles.easel import Profile, alphabet_of
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.formats.io.registry import Content
from bioseq_cli.formats.io.source import Source, as_bytes

_CUTOFFS = {"GA": "gathering", "TC": "trusted", "NC": "noise"}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def _entries(source: Source) -> Iterator[tuple[int, list[bytes]]]:
    """Yield for each profile the number of its first line, and its lines."""
    first, lines = 0, list[bytes]()
    for number, line in source.lines():
        if line.strip(b" \t\x1a"):
            first = first if lines else number
            lines.append(line.rstrip())
            if lines[-1] == b"//":
                yield first, lines
                lines = []
    if lines:
        raise source.error("it is truncated: the profile that starts here has no closing //", first)


def _parsed(source: Source, first: int, lines: list[bytes]) -> Profile:
    """Return the profile in these lines, or refuse it if it is damaged or unfit for search."""
    if not lines[0].startswith(b"HMMER3/"):
        advice = "; build it again with bsq profile" if lines[0].startswith(b"HMMER2") else ""
        raise source.error(f"expected a profile in the format of HMMER 3{advice}", first)
    text = b"\n".join([*lines, b""]).decode(errors="replace").encode()
    # HMMER would first allocate whatever this says.
    length = re.search(rb"^LENG\s+(\d{1,6})$", text, re.MULTILINE)
    if not length or not 0 < 3 * int(length[1]) < len(lines):
        raise source.error("the profile that starts here is not as long as its LENG says", first)
    try:
        with plan7.HMMFile(io.BytesIO(text)) as file:
            profile: Profile | None = file.read()
        if profile is None:
            raise ValueError("it ends too soon")
        profile.validate(tolerance=1e-3)
    except errors.InvalidHMM as error:  # Its text cannot be had in pyhmmer 0.12.
        reason = "its probabilities do not add up to 1"
        raise source.error(f"the profile that starts here is damaged: {reason}", first) from error
    except (ValueError, EOFError, errors.UnexpectedError, errors.EaselError) as error:
        raise source.error(f"the profile that starts here is damaged: {error}", first) from error
    if not (profile.alphabet.is_nucleotide() or profile.alphabet.is_amino()):
        raise source.error(f"the profile {shown(profile.name)} is not for DNA or protein", first)
    if profile.evalue_parameters.f_lambda is None:
        raise source.error(f"the profile {shown(profile.name)} has no STATS lines", first)
    return profile


def read_profiles(source: Source) -> list[Profile]:
    """Return all the profiles in a file. They must be all for DNA, or all for protein."""
    source.require(Content.PROFILES)
    profiles: list[Profile] = []
    for first, lines in _entries(source):
        profiles.append(profile := _parsed(source, first, lines))
        if alphabet_of(profile) != alphabet_of(profiles[0]):
            raise source.error("it has profiles for both DNA and protein; part them", first)
    return profiles


def name_for(source: Source) -> str:
    """Return the file's name without its folder and its suffixes, or "profile" for a stream."""
    stem = re.sub(r"(\.\w+)?(\.(gz|bz2|xz|zst))?$", "", os.path.basename(source.path), count=1)
    return stem if stem and source.path != "-" and os.path.isfile(source.path) else "profile"


def profile_text(profile: Profile, facts: dict[str, str]) -> bytes:
    """Set a profile's name, accession, description and thresholds, and return it as text.

    `facts` has them under Stockholm's tags: ID, and any of AC, DE, GA, TC and NC.
    """
    cleaned = {tag: as_bytes(text).decode(errors="replace") for tag, text in facts.items()}
    profile.name = "_".join(cleaned["ID"].split())
    profile.accession, profile.description = cleaned.get("AC"), cleaned.get("DE")
    for tag, kind in _CUTOFFS.items():
        if numbers := [float(x) for x in _NUMBER.findall(facts.get(tag, ""))[:2]]:
            setattr(profile.cutoffs, kind, (numbers[0], numbers[-1]))
    text = io.BytesIO()
    profile.write(text)
    return text.getvalue()
