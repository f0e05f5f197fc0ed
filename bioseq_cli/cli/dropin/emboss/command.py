"""What needle and water share: from EMBOSS's arguments to the aligner, and on to its reports."""

import os
import re
import stat
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from inspect import cleandoc
from itertools import islice
from string import ascii_uppercase

import click
import numpy as np

from bioseq_cli.cli.app.command import Command, command
from bioseq_cli.cli.app.run import Run, check_paths
from bioseq_cli.cli.dropin.emboss.addresses import Address, Region, addresses, batches
from bioseq_cli.cli.dropin.emboss.arguments import Arguments, parse
from bioseq_cli.cli.dropin.emboss.sequences import alphabet_of, prepared
from bioseq_cli.cli.options.scoring import ScoringFlags
from bioseq_cli.core.align.pairwise import AlignSettings, align
from bioseq_cli.core.align.scoring import (
    GAP_EXTEND,
    GAP_OPEN,
    Mode,
    ScoreMatrix,
    Scoring,
    identity_matrix,
    make_scoring,
)
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, Alphabet
from bioseq_cli.formats.alignments import emboss as reports
from bioseq_cli.formats.alignments import sam
from bioseq_cli.formats.matrices.score_matrix import built_in_name

_HELP = """
    Arguments are EMBOSS's: ASEQUENCE BSEQUENCE [OUTFILE], by position or by name, and -gapopen,
    -gapextend, -datafile, -[no]brief, -auto, -stdout, -filter, -awidth and -aformat (srspair, pair,
    fasta, score, markx10 or sam). For the sequences, with or without 1 or 2: -sbegin, -send,
    -sreverse, -snucleotide, -sprotein, -slower, -supper, -sformat and -sid.

    A sequence is FILE, FORMAT::FILE, FILE:ENTRY, FILE[10:50], asis:ACGT, @LIST or stdin. The first
    record of ASEQUENCE is aligned with every record of BSEQUENCE.
    """


def _ask(
    run: Run, arguments: Arguments, name: str, question: str, default: str | None = None
) -> str:
    """Prompt for a missing value, but only a person: a batch job gets the default, or an error."""
    if name not in arguments.values:
        answer, asking = "", not arguments.flag("auto") and not arguments.flag("filter")
        if asking and os.isatty(0):
            click.echo(f"{question}{f' [{default}]' if default else ''}: ", nl=False, err=True)
            answer = sys.stdin.readline().strip()
        elif asking and default and not stat.S_ISCHR(os.fstat(0).st_mode):
            run.warn(f"using -{name} {default}: answers to prompts are read only from a terminal")
        if not answer and default is None:
            raise UsageError(f"-{name} is missing")
        arguments.values[name] = answer or default or ""
    return arguments.values[name]


def _addresses(run: Run, arguments: Arguments, text: str, side: int) -> list[Address]:
    begin, end = (arguments.whole(f"{name}{side}") for name in ("sbegin", "send"))
    region = Region(begin, end, arguments.flag(f"sreverse{side}"))
    return list(addresses(run, text, arguments.values.get(f"sformat{side}"), region))


def _matrix(run: Run, name: str | None, alphabet: Alphabet) -> ScoreMatrix:
    if name and name.upper() == "EDNAMAT" and not os.path.exists(name):
        return identity_matrix(DNA, 5, -4)._replace(name=name)
    known = name and built_in_name(name)
    if known and (known == "EDNAFULL") != (alphabet == DNA):
        other = "-sprotein" if alphabet == DNA else "-snucleotide"
        raise DataError(f"{name} is not for {alphabet}; if the input is not either, say {other}")
    return ScoringFlags(name, None, None).scoring(run, alphabet).matrix


def _scoring(run: Run, arguments: Arguments, alphabet: Alphabet) -> Scoring:
    _ask(run, arguments, "gapopen", "Gap opening penalty", str(GAP_OPEN))
    _ask(run, arguments, "gapextend", "Gap extension penalty", str(GAP_EXTEND))
    costs = arguments.penalty("gapopen", GAP_OPEN), arguments.penalty("gapextend", GAP_EXTEND)
    if costs[0] > 100 or costs[1] > 10:
        run.warn("using these gap costs as given; EMBOSS would lower them to 100 and 10")
    name = arguments.values.get("datafile")
    matrix = _matrix(run, name, alphabet)
    if built_in_name(matrix.name):
        matrix = matrix._replace(name=name or f"E{matrix.name.removeprefix('E')}")
    listed = matrix.letters + "TU" * (alphabet != PROTEIN)
    if alphabet == PROTEIN:  # EMBOSS gives 0 to a letter that the matrix lacks.
        others = "".join(sorted(set(ascii_uppercase) - set(matrix.letters.upper())))
        matrix = matrix._replace(
            letters=matrix.letters + others, scores=np.pad(matrix.scores, (0, len(others)))
        )
    ends = arguments.penalty("endopen", GAP_OPEN), arguments.penalty("endextend", GAP_EXTEND)
    scoring = make_scoring(matrix, alphabet, *costs, ends if arguments.flag("endweight") else None)
    return replace(scoring, identical=listed)


def _run(run: Run, program: str, words: Sequence[str]) -> None:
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
        _addresses(run, arguments, _ask(run, arguments, name, question), side)
        for side, name, question in (
            (1, "asequence", "Input sequence"),
            (2, "bsequence", "Second sequence(s)"),
        )
    ]
    paths = [address.path for side in sides for address in side if address.path]
    check_paths(paths, [])
    first, others = (
        (batch for address in side for batch in batches(run, address)) for side in sides
    )
    one = [batch.take([0]) for batch in islice(first, 1)]
    many = list(others)
    if not one or not many:
        raise DataError("a list of sequences is empty")
    alphabet = alphabet_of(run, arguments, [*one, *many])
    query, entry = prepared(run, arguments, 1, one, alphabet)
    targets, entries = prepared(run, arguments, 2, many, alphabet)
    if layout == "sam":
        if one[0].region.reverse:
            raise UsageError("SAM has no reversed reference; reverse the second sequence instead")
        sam.require_names(targets.names, query.names, "another -aformat")
    scoring = _scoring(run, arguments, alphabet)

    if arguments.flag("stdout") or arguments.flag("filter"):
        arguments.values.setdefault("outfile", "stdout")
    stem = re.search(r"([\w-]+)(\.[\w-]+)?[^\w-]*$", query.names[0].lower(), re.ASCII)
    default = f"{stem[1] if stem else 'outfile'}.{program}"
    outfile = _ask(run, arguments, "outfile", "Output alignment", default)
    path = {"stdout": "-", "stderr": "/dev/stderr"}.get(outfile, outfile)
    check_paths([*paths, *filter(os.path.exists, [arguments.values.get("datafile", "")])], [path])
    mode = Mode.LOCAL if program == "water" else Mode.GLOBAL if scoring.end_costs else Mode.OVERLAP
    width = max(10, arguments.whole("awidth", 50))
    marks = reports.emboss_marks(scoring)
    report = reports.Report(program, layout, scoring, marks, width, arguments.flag("brief", True))
    facts = [time.strftime("Rundate: %a %e %b %Y %H:%M:%S"), f"Commandline: {program}"]
    facts += [
        *(f"   {line}" for line in arguments.echo),
        f"Align_format: {layout}",
        f"Report_file: {outfile}",
    ]
    with run.writing({"output": path}):
        run.write(report.header(facts, entry))
        for found in align(run, query, targets, AlignSettings(scoring, mode, never_empty=True)):
            own = entry.take(found.pairs.queries), entries.take(found.pairs.targets)
            run.write(report.text(found, *own))
        run.write(report.footer())


def emboss_command(program: str, description: str) -> Command:
    @command(
        f"bsq {program} data/globins.fa:HBB_HUMAN data/globins.fa -gapopen 10 "
        f"-outfile {program}.txt",
        f"bsq {program} asis:ACGTTGCA asis:ACGTGCA -auto -stdout -aformat fasta",
        drop_in=program,
    )
    @click.argument(
        "words", nargs=-1, type=click.UNPROCESSED, metavar="ASEQUENCE BSEQUENCE [-NAME VALUE]..."
    )
    def made(run: Run, words: list[str]) -> None:
        _run(run, program, words)

    made.help = f"{description}\n\n{cleandoc(_HELP)}"
    return made
