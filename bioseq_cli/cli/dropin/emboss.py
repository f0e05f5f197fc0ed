"""What needle and water share: from EMBOSS's arguments to the aligner, and on to its reports."""

import os
import re
import sys
import time
from collections.abc import Iterable, Sequence
from itertools import islice
from string import ascii_uppercase

import click
import numpy as np

from bioseq_cli.cli.dropin.emboss_addresses import Address, Record, Region, addresses, records
from bioseq_cli.cli.dropin.emboss_arguments import Arguments, parse
from bioseq_cli.cli.run import Run, check_paths
from bioseq_cli.cli.scoring_options import ScoringFlags
from bioseq_cli.core.align.pairwise import Request, align
from bioseq_cli.core.align.scoring import GAP_EXTEND, GAP_OPEN, Mode, Scoring, make_scoring
from bioseq_cli.core.alphabet import DNA, PROTEIN, Alphabet, other_strand
from bioseq_cli.core.errors import DataError, UsageError, shown
from bioseq_cli.core.sequences import Sequences, sequences_from
from bioseq_cli.formats import emboss as reports
from bioseq_cli.formats.alphabet_guess import Guess, census, contradiction
from bioseq_cli.formats.score_matrix import built_in_name
from bioseq_cli.formats.source import as_bytes

HELP = """
    Arguments are EMBOSS's: ASEQUENCE BSEQUENCE [OUTFILE], by position or by name, and -gapopen,
    -gapextend, -datafile, -[no]brief, -auto, -stdout, -filter, -awidth and -aformat (srspair, pair,
    fasta, score, markx10 or sam). For the sequences, with or without 1 or 2: -sbegin, -send,
    -sreverse, -snucleotide, -sprotein, -slower, -supper, -sformat and -sid.

    A sequence is FILE, FORMAT::FILE, FILE:ENTRY, FILE[10:50], asis:ACGT, @LIST or stdin. The first
    record of ASEQUENCE is aligned with every record of BSEQUENCE.
    """


def _ask(arguments: Arguments, name: str, question: str, default: str | None = None) -> str:
    """Prompt for a missing value, but only a person: a batch job gets the default, or an error."""
    if name not in arguments.values:
        answer = ""
        if os.isatty(0) and not arguments.flag("auto") and not arguments.flag("filter"):
            click.echo(f"{question}{f' [{default}]' if default else ''}: ", nl=False, err=True)
            answer = sys.stdin.readline().strip()
        if not answer and default is None:
            raise UsageError(f"-{name} is missing")
        arguments.values[name] = answer or default or ""
    return arguments.values[name]


def _addresses(run: Run, arguments: Arguments, text: str, side: int) -> list[Address]:
    begin, end = (arguments.whole(f"{name}{side}") for name in ("sbegin", "send"))
    region = Region(begin, end, arguments.flag(f"sreverse{side}"))
    return list(addresses(run, text, arguments.values.get(f"sformat{side}"), region))


def _alphabet(arguments: Arguments, query: Record, targets: Sequence[Record]) -> Alphabet:
    protein, dna = (
        any(arguments.flag(f"{n}{s}") for s in "12") for n in ("sprotein", "snucleotide")
    )
    if protein and dna:
        raise UsageError("-sprotein and -snucleotide contradict each other")
    if protein or dna:
        return PROTEIN if protein else DNA
    every = [query, *targets]
    together = sequences_from([r.name for r in every], [r.letters for r in every], DNA)
    guess, (letters, offsets) = Guess(), (together.letters, together.offsets)
    guess.add(letters)
    if (
        odd := contradiction(guess.alphabet, letters, offsets, census(letters, offsets))
    ) is not None:
        raise DataError(
            f"{shown(every[odd].name)} does not seem to be {guess.alphabet}, as the others do; "
            "insist with -sprotein or -snucleotide"
        )
    return guess.alphabet


def _prepared(
    run: Run, arguments: Arguments, side: int, given: Iterable[Record], alphabet: Alphabet
) -> tuple[Sequences, list[reports.Entry]]:
    """The chosen region, strand and case of each record."""
    rows, entries = [], []
    upper, lower = arguments.flag(f"supper{side}"), arguments.flag(f"slower{side}")
    for name, description, gapped, (begin, end, reverse) in given:
        letters, name = gapped.translate(None, b"-.~"), arguments.values.get(f"sid{side}", name)
        size = len(letters)
        if not size:
            run.warn(f"record {shown(name)} is empty, and is skipped")
            continue
        begin = max(1, begin if begin >= 0 else size + 1 + begin)
        end = min(size, end if end > 0 else size + (end < 0) + end)
        if begin > end:
            raise DataError(
                f"record {shown(name)} has {size:,} letters, and none from {begin} to {end}"
            )
        if reverse:
            alphabet.require_dna("-sreverse")
        letters = other_strand(letters[begin - 1 : end]) if reverse else letters[begin - 1 : end]
        rows.append(letters.upper() if upper else letters.lower() if lower else letters)
        place = (end, -1, size) if reverse else (begin, 1, size)
        entries.append(reports.Entry(as_bytes(name), as_bytes(description), *place))
    if not rows:
        raise DataError(f"sequence {side} has no letters")
    names = [entry.name.decode(errors="surrogateescape") for entry in entries]
    return sequences_from(names, rows, alphabet), entries


def _scoring(run: Run, arguments: Arguments, alphabet: Alphabet) -> Scoring:
    _ask(arguments, "gapopen", "Gap opening penalty", str(GAP_OPEN))
    _ask(arguments, "gapextend", "Gap extension penalty", str(GAP_EXTEND))
    costs = arguments.penalty("gapopen", GAP_OPEN), arguments.penalty("gapextend", GAP_EXTEND)
    name = arguments.values.get("datafile")
    matrix = ScoringFlags(name, None, None).scoring(run, alphabet).matrix
    if built_in_name(matrix.name):
        matrix = matrix._replace(name=name or f"E{matrix.name.removeprefix('E')}")
    if alphabet == PROTEIN:  # EMBOSS gives 0 to a letter that the matrix lacks.
        others = "".join(sorted(set(ascii_uppercase) - set(matrix.letters.upper())))
        matrix = matrix._replace(
            letters=matrix.letters + others, scores=np.pad(matrix.scores, (0, len(others)))
        )
    ends = arguments.penalty("endopen", GAP_OPEN), arguments.penalty("endextend", GAP_EXTEND)
    return make_scoring(matrix, alphabet, *costs, ends if arguments.flag("endweight") else None)


def run_emboss(run: Run, program: str, words: Sequence[str]) -> None:
    arguments = parse(words, end_gaps=program == "needle")
    if arguments.flag("help") or arguments.flag("version"):
        context = click.get_current_context()
        click.echo(context.get_help() if arguments.flag("help") else f"EMBOSS:{reports.VERSION}")
        return
    layout = arguments.values.get("aformat", "srspair").lower()
    if layout not in reports.LAYOUTS:
        raise UsageError(
            f"-aformat {layout} is not supported; choose from {', '.join(reports.LAYOUTS)}"
        )
    if arguments.flag("filter"):
        arguments.values.setdefault("asequence", "stdin")
    sides = [
        _addresses(run, arguments, _ask(arguments, name, question), side)
        for side, name, question in (
            (1, "asequence", "Input sequence"),
            (2, "bsequence", "Second sequence(s)"),
        )
    ]
    paths = [address.path for side in sides for address in side if address.path]
    check_paths(paths, [])
    first, others = (
        (record for address in side for record in records(run, address)) for side in sides
    )
    given = list(islice(first, 1)), list(others)
    if not all(given):
        raise DataError("a list of sequences is empty")
    alphabet = _alphabet(arguments, given[0][0], given[1])
    query, [entry] = _prepared(run, arguments, 1, given[0], alphabet)
    targets, entries = _prepared(run, arguments, 2, given[1], alphabet)
    if layout == "sam" and entry.step < 0:
        raise UsageError("SAM has no reversed reference; reverse the second sequence instead")
    scoring = _scoring(run, arguments, alphabet)

    if arguments.flag("stdout") or arguments.flag("filter"):
        arguments.values.setdefault("outfile", "stdout")
    default = re.sub(r"[^\w.-]", "_", query.names[0].lower()) + f".{program}"
    outfile = _ask(arguments, "outfile", "Output alignment", default)
    path = {"stdout": "-", "stderr": "/dev/stderr"}.get(outfile, outfile)
    check_paths([*paths, *filter(os.path.exists, [arguments.values.get("datafile", "")])], [path])
    mode = Mode.LOCAL if program == "water" else Mode.GLOBAL if scoring.end_costs else Mode.OVERLAP
    width = max(10, arguments.whole("awidth", 50))
    report = reports.Report(program, layout, scoring, width, arguments.flag("brief", True))
    facts = [time.strftime("Rundate: %a %e %b %Y %H:%M:%S"), f"Commandline: {program}"]
    facts += [
        *(f"   {line}" for line in arguments.echo),
        f"Align_format: {layout}",
        f"Report_file: {outfile}",
    ]
    with run.writing({"output": path}):
        run.write(report.header(facts, entry))
        for found in align(run, query, targets, Request(scoring, mode)):
            own = [entries[index] for index in found.task.target_indices.tolist()]
            run.write(report.text(found, [entry] * len(own), own))
        run.write(report.footer())
