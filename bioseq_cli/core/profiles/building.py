"""Builds a profile HMM as hmmbuild does, from an alignment or from sequences that it aligns.

The sequence weights, Dirichlet priors and E-value calibration are HMMER's own. Unaligned sequences
cost a multiple alignment, and then an alignment to the profile in each round.
"""

import hashlib
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyhmmer import easel, plan7

from bioseq_cli.core.msa.align import MsaSettings, align
from bioseq_cli.core.profiles.aligning import align_to_profile
from bioseq_cli.core.profiles.easel import Profile, digits, easel_alphabet
from bioseq_cli.core.runtime.arrays import Bytes
from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.sequences.records import Alignment, Sequences, sequences_from

# A guard against alignments that never recur. Chosen ad hoc.
MAX_ROUNDS = 100
_MAX_COLUMNS = 100_000
# Only the last profile needs E-values, and calibrating them is most of the work.
_UNCALIBRATED = {"EmN": 4, "EvN": 4, "EfN": 4}
# The column annotation that hmmbuild uses, by Stockholm's tags.
COLUMN_TAGS = ("MM", "RF", "SS_cons")


def _easel_alignment(rows: Bytes, columns: Mapping[str, str]) -> easel.TextMSA:
    """Hand rows and column annotation to Easel as Stockholm text.

    pyhmmer's setters for the annotation leave off the closing NUL, so Easel would read past it.
    """
    lines = [b"# STOCKHOLM 1.0", b"#=GF ID profile"]
    lines += [b"%d %b" % (number, row.tobytes()) for number, row in enumerate(rows)]
    lines += [f"#=GC {tag} {signs}".encode() for tag, signs in columns.items()]
    with easel.MSAFile(io.BytesIO(b"\n".join([*lines, b"//\n"])), "stockholm") as file:
        alignment: easel.TextMSA = next(file)
    return alignment


def _built(aligned: Sequences, columns: Mapping[str, str], **settings: Any) -> Profile:
    """Run HMMER's builder, with these settings of pyhmmer's, on gapped rows of equal length."""
    alphabet = easel_alphabet(aligned)
    letters = np.frombuffer(alphabet.symbols.encode(), np.uint8)[digits(alphabet)[aligned.letters]]
    gaps = aligned.gaps()
    letters[gaps] = np.where(aligned.letters[gaps] == ord("~"), ord("~"), GAP)
    rows = letters.reshape(len(aligned), -1)
    if (gaps | (aligned.letters == ord("*"))).all():
        raise DataError("it has only gaps")
    if rows.shape[1] > _MAX_COLUMNS:
        raise DataError(f"a profile can have {_MAX_COLUMNS:,} columns, not {rows.shape[1]:,}")
    family = _easel_alignment(rows, columns)
    builder, background = plan7.Builder(alphabet, **settings), plan7.Background(alphabet)
    try:
        profile = builder.build_msa(family.digitize(alphabet), background)[0]
    except ValueError as error:
        raise DataError(f"HMMER cannot build a profile of this: {error}") from error
    profile.creation_time = profile.command_line = None
    return profile


def _as_records(members: Alignment | Sequences, rows: Bytes) -> Sequences:
    return sequences_from(members.names, [row.tobytes() for row in rows], members.alphabet)


def _iterated_alignment(job: Job, sequences: Sequences) -> Sequences:
    """Start from a multiple alignment; then build and align again, until an alignment recurs."""
    first = align(job, sequences, MsaSettings())
    first.warn_of_doubts(job)
    rows, seen = first.layout.rows(), set[bytes]()
    while (digest := hashlib.sha256(rows.tobytes()).digest()) not in seen:
        if len(seen) == MAX_ROUNDS:
            job.warn(f"the alignment was still changing after {MAX_ROUNDS} rounds")
            break
        seen.add(digest)
        profile = _built(_as_records(sequences, rows), {}, **_UNCALIBRATED)
        rows = align_to_profile(job, profile, sequences).rows
    else:
        job.note(f"aligned the sequences, and re-estimated in {counted(len(seen), 'round')}")
    return _as_records(sequences, rows)


def build_profile(job: Job, members: Alignment | Sequences, columns: Mapping[str, str]) -> Profile:
    """Return the calibrated profile HMM of an alignment, or of sequences that are aligned first.

    For an alignment, `columns` has a sign per column under any of `COLUMN_TAGS`. A column with `m`
    under MM emits the background; the others are copied to the profile. If the alignment has
    `match_columns`, those are the match states.
    """
    if isinstance(members, Sequences):
        return _built(_iterated_alignment(job, members), {})
    # The reader may have dropped a last column of stops.
    columns = {tag: signs[: members.rows.shape[1]] for tag, signs in columns.items()}
    if members.match_columns is None:
        return _built(_as_records(members, members.rows), columns)
    columns["RF"] = "".join(np.where(members.match_columns, "x", "."))
    return _built(_as_records(members, members.rows), columns, architecture="hand")
