"""What needle and water share: from EMBOSS's arguments to the aligner, and on to its reports.

Scripts run these once for each pair, so nothing here may import numpy or click for ordinary input.
"""

import os
import re
import stat
import sys
import time
from itertools import islice

from bioseq_cli.cli.app.run import Run, check_paths
from bioseq_cli.cli.dropin.emboss.addresses import Address, Region, addresses, batches
from bioseq_cli.cli.dropin.emboss.arguments import Arguments
from bioseq_cli.cli.dropin.emboss.sequences import alphabet_of, prepared
from bioseq_cli.cli.inputs.matrices import named_matrix
from bioseq_cli.core.align.emboss import emboss_alignments, emboss_scoring
from bioseq_cli.core.align.matrices import built_in_name, matrix_for
from bioseq_cli.core.align.scoring import (
    GAP_EXTEND,
    GAP_OPEN,
    ScoreMatrix,
    Scoring,
    identity_matrix,
)
from bioseq_cli.core.runtime.errors import DataError, UsageError
from bioseq_cli.core.sequences.alphabet import DNA, Alphabet
from bioseq_cli.formats.alignments import emboss, sam


def _ask(
    run: Run, arguments: Arguments, name: str, question: str, default: str | None = None
) -> str:
    """Prompt for a missing value, but only a person: a batch job gets the default, or an error."""
    if name not in arguments.values:
        answer, asking = "", not arguments.flag("auto") and not arguments.flag("filter")
        if asking and os.isatty(0):
            prompt = f"{question} [{default}]: " if default else f"{question}: "
            print(prompt, end="", file=sys.stderr, flush=True)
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


def _scoring(run: Run, arguments: Arguments, alphabet: Alphabet) -> Scoring:
    """Return the scores, asking for the gap costs if they are missing."""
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
    return emboss_scoring(matrix, alphabet, costs, end_costs)


def _outfile(run: Run, program: str, arguments: Arguments, query_name: str) -> str:
    """Return -outfile, which by default is named after the query and the program."""
    if arguments.flag("stdout") or arguments.flag("filter"):
        arguments.values.setdefault("outfile", "stdout")
    if "outfile" in arguments.values:
        return arguments.values["outfile"]
    stem = re.search(r"([\w-]+)(\.[\w-]+)?[^\w-]*$", query_name.lower(), re.ASCII)
    default = f"{stem[1] if stem else 'outfile'}.{program}"
    return _ask(run, arguments, "outfile", "Output alignment", default)


def run_program(run: Run, program: str, arguments: Arguments) -> None:
    """Do all that needle or water does, but show its help."""
    if arguments.flag("version"):
        print(f"EMBOSS:{emboss.VERSION}")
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
        sam.require_names(entries.names, entry.names, "another -aformat")
    scoring = _scoring(run, arguments, alphabet)

    outfile = _outfile(run, program, arguments, entry.names[0])
    path = {"stdout": "-", "stderr": "/dev/stderr"}.get(outfile, outfile)
    check_paths([*paths, *filter(os.path.exists, [arguments.values.get("datafile", "")])], [path])
    width, brief = max(10, arguments.whole("awidth", 50)), arguments.flag("brief", True)
    marks = emboss.emboss_marks(scoring)
    report = emboss.EmbossReport(program, layout, scoring, marks, width, brief)
    facts = [time.strftime("Rundate: %a %e %b %Y %H:%M:%S"), f"Commandline: {program}"]
    facts += [f"   {line}" for line in arguments.echo]
    facts += [f"Align_format: {layout}", f"Report_file: {outfile}"]
    with run.writing({"output": path}):
        run.write(report.header(facts, entry))
        names = [*entry.names, *entries.names]
        for part, scores, rows in emboss_alignments(run, program, scoring, names, query + targets):
            run.write(report.text(scores, rows, entry.repeated(len(scores)), entries.part(part)))
        run.write(report.footer())
