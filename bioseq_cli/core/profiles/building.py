"""Builds a profile as hmmbuild does, from an alignment or from sequences that it aligns itself."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyhmmer import easel, plan7

from bioseq_cli.core.msa.align import align
from bioseq_cli.core.profiles.aligning import align_to_profile
from bioseq_cli.core.profiles.easel import Profile, digits, easel_alphabet
from bioseq_cli.core.runtime.arrays import Bytes, Flags
from bioseq_cli.core.runtime.errors import DataError, counted
from bioseq_cli.core.runtime.job import Job
from bioseq_cli.core.sequences.alphabet import GAP
from bioseq_cli.core.sequences.records import Sequences, sequences_from

MOST_ROUNDS = 100
_MOST_COLUMNS = 100_000
# Only the last profile needs E-values, and calibrating them is most of the work.
_UNCALIBRATED = {"EmN": 4, "EvN": 4, "EfN": 4}
# The column annotation that hmmbuild uses, by Stockholm's tags, and pyhmmer's name for each.
COLUMN_TAGS = {"MM": "model_mask", "RF": "reference", "SS_cons": "secondary_structure"}


def _built(aligned: Sequences, columns: Mapping[str, str], **settings: Any) -> Profile:
    alphabet = easel_alphabet(aligned)
    letters = np.frombuffer(alphabet.symbols.encode(), np.uint8)[digits(alphabet)[aligned.letters]]
    gaps = aligned.gaps()
    letters[gaps] = np.where(aligned.letters[gaps] == ord("~"), ord("~"), GAP)
    rows = letters.reshape(len(aligned), -1)
    if (gaps | (aligned.letters == ord("*"))).all():
        raise DataError("it has only gaps")
    if rows.shape[1] > _MOST_COLUMNS:
        raise DataError(f"a profile can have {_MOST_COLUMNS:,} columns, not {rows.shape[1]:,}")
    texts = [
        easel.TextSequence(name=str(n), sequence=x.tobytes().decode()) for n, x in enumerate(rows)
    ]
    family = easel.TextMSA(name="profile", sequences=texts)
    for tag, signs in columns.items():
        setattr(family, COLUMN_TAGS[tag], signs)
    builder, background = plan7.Builder(alphabet, **settings), plan7.Background(alphabet)
    try:
        profile = builder.build_msa(family.digitize(alphabet), background)[0]
    except ValueError as error:
        raise DataError(f"HMMER cannot build a profile of this: {error}") from error
    profile.creation_time = profile.command_line = None
    return profile


def from_alignment(
    aligned: Sequences, columns: Mapping[str, str], match_columns: Flags | None = None
) -> Profile:
    """Build from rows of equal length, with their gaps.

    `columns` has a sign per column under any of `COLUMN_TAGS`. A column with `m` under MM emits the
    background; the others are copied to the profile. Any `match_columns` are the match states.
    """
    if match_columns is None:
        return _built(aligned, columns)
    reference = "".join(np.where(match_columns, "x", "."))
    return _built(aligned, {**columns, "RF": reference}, architecture="hand")


def from_unaligned(job: Job, sequences: Sequences) -> Profile:
    """Start from a multiple alignment; then build and align again, until an alignment recurs."""

    def records(rows: Bytes) -> Sequences:
        return sequences_from(sequences.names, [row.tobytes() for row in rows], sequences.alphabet)

    rows, seen = align(job, sequences, fast=False).rows(), set[bytes]()
    while (digest := hashlib.sha256(rows.tobytes()).digest()) not in seen:
        if len(seen) == MOST_ROUNDS:
            job.warn(f"the alignment was still changing after {MOST_ROUNDS} rounds")
            break
        seen.add(digest)
        rows = align_to_profile(job, _built(records(rows), {}, **_UNCALIBRATED), sequences).rows
    else:
        job.note(f"aligned the sequences, and re-estimated in {counted(len(seen), 'round')}")
    return _built(records(rows), {})
