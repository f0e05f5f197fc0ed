"""What needle and water share: from EMBOSS's arguments to the aligner, and on to its reports."""

import os
import re
import stat
import sys
import time
from collections.abc import Sequence
from inspect import cleandoc
from itertools import islice

import click

from bioseq_cli.cli.app.command import Command, command
from bioseq_cli.cli.app.run import Run, check_paths
from bioseq_cli.cli.dropin.emboss.addresses import Address, Region, addresses, batches
from bioseq_cli.cli.dropin.emboss.arguments import Arguments, parse
from bioseq_cli.cli.dropin.emboss.sequences import alphabet_of, prepared
from bioseq_cli.cli.options.scoring import named_matrix
from bioseq_cli.core.align.emboss import emboss_settings
from bioseq_cli.core.align.matrices import built_in_name, matrix_for
from bioseq_cli.core.align.pairwise import AlignSettings, align
from bioseq_cli.core.align.scoring import (
    GAP_EXTEND,
    GAP_OPEN,
    ScoreMatrix,
    identity_matrix,
)
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.sequences.alphabet import DNA, Alphabet
from bioseq_cli.formats.alignments import emboss, sam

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
            prompt = f"{question} [{default}]: " if default else f"{question}: "
            click.echo(prompt, nl=False, err=True)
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
    """Return the matrix that -datafile names, or the alphabet's default."""
    if name and name.upper() == "EDNAMAT" and not os.path.exists(name):
        return identity_matrix(DNA, 5, -4)._replace(name=name)
    known = name and built_in_name(name)
    if known and (known == "EDNAFULL") != (alphabet == DNA):
        other = "-sprotein" if alphabet == DNA else "-snucleotide"
        raise DataError(f"{name} is not for {alphabet}; if the input is not either, say {other}")
    return named_matrix(run, name, alphabet) if name else matrix_for(alphabet)


def _settings(run: Run, program: str, arguments: Arguments, alphabet: Alphabet) -> AlignSettings:
    """Return the settings of the aligner, asking for the gap costs if they are missing."""
    _ask(run, arguments, "gapopen", "Gap opening penalty", str(GAP_OPEN))
    _ask(run, arguments, "gapextend", "Gap extension penalty", str(GAP_EXTEND))
    costs = arguments.penalty("gapopen", GAP_OPEN), arguments.penalty("gapextend", GAP_EXTEND)
    if costs[0] > 100 or costs[1] > 10:
        run.warn("using these gap costs as given; EMBOSS would lower them to 100 and 10")
    name = arguments.values.get("datafile")
    matrix = _matrix(run, name, alphabet)
    if built_in_name(matrix.name):
        matrix = matrix._replace(name=name or f"E{matrix.name.removeprefix('E')}")
    ends = arguments.penalty("endopen", GAP_OPEN), arguments.penalty("endextend", GAP_EXTEND)
    end_costs = ends if arguments.flag("endweight") else None
    return emboss_settings(program, matrix, alphabet, costs, end_costs)


def _outfile(run: Run, program: str, arguments: Arguments, query_name: str) -> str:
    """Return -outfile, which by default is named after the query and the program."""
    if arguments.flag("stdout") or arguments.flag("filter"):
        arguments.values.setdefault("outfile", "stdout")
    stem = re.search(r"([\w-]+)(\.[\w-]+)?[^\w-]*$", query_name.lower(), re.ASCII)
    default = f"{stem[1] if stem else 'outfile'}.{program}"
    return _ask(run, arguments, "outfile", "Output alignment", default)


def _run(run: Run, program: str, words: Sequence[str]) -> None:
    arguments = parse(words, end_gaps=program == "needle")
    if arguments.flag("help") or arguments.flag("version"):
        context = click.get_current_context()
        click.echo(context.get_help() if arguments.flag("help") else f"EMBOSS:{emboss.VERSION}")
        return
    layout = arguments.values.get("aformat", "srspair").lower()
    if layout not in emboss.LAYOUTS:
        raise UsageError(
            f"-aformat {layout} is not supported; choose from {', '.join(emboss.LAYOUTS)}"
        )
    if arguments.flag("filter"):
        arguments.values.setdefault("asequence", "stdin")
    a = _addresses(run, arguments, _ask(run, arguments, "asequence", "Input sequence"), 1)
    b = _addresses(run, arguments, _ask(run, arguments, "bsequence", "Second sequence(s)"), 2)
    paths = [address.path for address in a + b if address.path]
    check_paths(paths, [])
    first = (batch for address in a for batch in batches(run, address))
    one = [batch.take([0]) for batch in islice(first, 1)]
    many = [batch for address in b for batch in batches(run, address)]
    if not one or not many:
        raise DataError("a list of sequences is empty")
    alphabet = alphabet_of(run, arguments, [*one, *many])
    query, entry = prepared(run, arguments, 1, one, alphabet)
    targets, entries = prepared(run, arguments, 2, many, alphabet)
    if layout == "sam":
        if one[0].region.reverse:
            raise UsageError("SAM has no reversed reference; reverse the second sequence instead")
        sam.require_names(targets.names, query.names, "another -aformat")
    settings = _settings(run, program, arguments, alphabet)

    outfile = _outfile(run, program, arguments, query.names[0])
    path = {"stdout": "-", "stderr": "/dev/stderr"}.get(outfile, outfile)
    check_paths([*paths, *filter(os.path.exists, [arguments.values.get("datafile", "")])], [path])
    width, brief = max(10, arguments.whole("awidth", 50)), arguments.flag("brief", True)
    marks = emboss.emboss_marks(settings.scoring)
    report = emboss.EmbossReport(program, layout, settings.scoring, marks, width, brief)
    facts = [time.strftime("Rundate: %a %e %b %Y %H:%M:%S"), f"Commandline: {program}"]
    facts += [f"   {line}" for line in arguments.echo]
    facts += [f"Align_format: {layout}", f"Report_file: {outfile}"]
    with run.writing({"output": path}):
        run.write(report.header(facts, entry))
        for found in align(run, query, targets, settings):
            own = entry.take(found.pairs.queries), entries.take(found.pairs.targets)
            run.write(report.text(found, *own))
        run.write(report.footer())


def emboss_command(program: str, description: str) -> Command:
    """Return the command needle or water, whose help starts with `description`."""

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
