"""The files of R'MES 3.1.0, to the byte: its results, and the table that rmes.format makes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from bioseq_cli.core.runtime.arrays import Floats, Integers, slices
from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.formats.io.source import Source, as_bytes

VERSION = "# rmes-3.1.0"


class RmesMethod(NamedTuple):
    """A method's title in rmes.format's table, and the names of its columns."""

    title: str
    columns: tuple[str, ...]


_GAUSS = ("count", "expect", "sigma2", "score")
METHODS = {
    "Mart": RmesMethod("Gauss", _GAUSS),  # the maximal order
    "Cond_as": RmesMethod("Gauss", _GAUSS),
    "Cond_as_p": RmesMethod("Poisson", ("count_p", "expect_p", "sigma2", "score")),
    "Cond_as_pc": RmesMethod("Compound Poisson", ("count", "expect", "expect_p", "A", "score")),
    "Cond_as_familles": RmesMethod("Gauss Families", _GAUSS),
    "Cond_as_pc_familles": RmesMethod(
        "CompoundPoisson Families", ("count", "expect", "expect_p", "score")
    ),
}
_DECIMALS = {"count": 0, "count_p": 0, "A": 6, "score": 4}


class Block(NamedTuple):
    """The results for one word length, an array for each of the method's columns."""

    length: int
    order: int
    columns: Sequence[Floats | Integers]

    def every(self, step: int, first: int) -> "Block":
        """Return every `step`th row from the `first`, which are the rows of one phase."""
        return self._replace(columns=[column[first::step] for column in self.columns])


class FamilyList(NamedTuple):
    """The file that the families came from, the words in each, and their names."""

    path: str
    size: int
    names: list[str]


class Results(NamedTuple):
    """One result file. Words run in the order of `letters`, and `method` is a key of `METHODS`.

    `phase` is the file's suffix: 0 without phases, and the period plus 1 for all phases together.
    """

    letters: str
    title: str
    method: str
    phase: int
    blocks: list[Block]
    families: FamilyList | None = None


def method_name(method: str, families: bool, maximal_order: bool) -> str:
    """Return the key of `METHODS` that R'MES writes for one of our methods."""
    name = {"compound-poisson": "Cond_as_pc", "poisson": "Cond_as_p"}.get(method, "Cond_as")
    if families:
        return f"{name}_familles"
    return "Mart" if name == "Cond_as" and maximal_order else name


def _top(letters: str) -> str:
    return f"{VERSION}\n# Alphabet = {' '.join(letters)} \n"


def _formats(method: str) -> list[str]:
    return [f"%.{_DECIMALS.get(name, 3)}f" for name in METHODS[method].columns]


def _ten_to_a_line(values: Floats | Integers, form: str) -> Iterator[bytes]:
    for part in slices(len(values), 100_000):
        cells = tuple(values[part].tolist())
        lines, rest = divmod(len(cells), 10)
        last = " ".join([form] * rest) + "\n" if rest else ""
        layout = (" ".join([form] * 10) + "\n") * lines + last
        yield (layout % cells).encode()


def results_text(results: Results) -> Iterator[bytes]:
    """Yield a result file, such as PREFIX.0."""
    blocks, forms, families = results.blocks, _formats(results.method), results.families
    yield as_bytes(f"{_top(results.letters)}{results.title} # {results.method} {results.phase}\n")
    yield f"{blocks[0].length} {blocks[-1].length}\n".encode()
    if families:
        length, order, columns = blocks[0]
        columns = [*columns[:3], columns[-1]]  # Families have no column A.
        yield as_bytes(f"{len(families.names)} {families.size}\n{families.path}\n")
        yield f"{length}\n{order} {order}\n".encode()
        for number, row in enumerate(zip(families.names, *columns, strict=True)):
            yield as_bytes("\n" * (number % 10 == 0) + f"%s {' '.join(forms)} \n" % row)
        return
    for _, order, columns in blocks:
        yield f"\n{order} {order}\n".encode()
        for values, form in zip(columns, forms, strict=True):
            yield b"\n"
            yield from _ten_to_a_line(values, "%d" if form == "%.0f" else form)


def words_in_order(letters: str, length: int, numbers: Integers) -> list[str]:
    """Spell the words that have these 0-based places in R'MES's order."""
    digits = numbers[:, None] // len(letters) ** np.arange(length - 1, -1, -1) % len(letters)
    text = np.frombuffer(letters.encode(), np.uint8)[digits].tobytes().decode()
    return [text[start : start + length] for start in range(0, len(text), length)]


def skew_text(letters: str, blocks: Iterable[Block]) -> Iterator[bytes]:
    """Yield PREFIX.0.skew, from the columns of the count, the other strand's, and the score."""
    rule = "-" * 55 + "\n"
    yield _top(letters).encode()
    for length, _, (counts, opposite, scores) in blocks:
        header = f"{'Word':<4} {'Count':>10} {'Conj. Count':>12} {'Skew':>13} {'Score':>13}\n"
        yield f"Skew for words of length {length}\n{rule}{header}{rule}".encode()
        order = np.argsort(-scores, kind="stable")
        for word, at in zip(words_in_order(letters, length, order), order.tolist(), strict=True):
            ratio = f"{counts[at] / opposite[at]:e}" if opposite[at] else "NA"
            row = f"{word} {counts[at]:10d} {opposite[at]:12d} {ratio:>13} {scores[at]:13e}\n"
            yield row.encode()


_HEAD = re.compile(
    r"\s*# rmes-\S*\s*\n\s*# Alphabet = (?P<letters>[!-~ ]+)\n\s*?"
    r"(?P<title>.*)# (?P<method>\w+) (?P<phase>[0-9]{1,4})\s*\n"
    r"\s*(?P<first>[0-9]{1,2}) (?P<last>[0-9]{1,2})\s*\n"
)
_FAMILIES = re.compile(r"\s*[0-9]+ ([0-9]{1,9})\s*\n(.*)\n\s*[0-9]+\s*\n")


def _numbers(source: Source, tokens: Iterator[str], count: int) -> Floats:
    try:
        values = np.array(list(islice(tokens, min(count, 1 << 40))), float)
    except ValueError as error:
        raise source.error(f"it has something other than a number: {error}") from None
    if len(values) < count:
        raise source.error("it is truncated")
    return values


def read_results(source: Source) -> Results:
    """Read a result file that R'MES or `results_text` wrote."""
    text = source.text()
    head = _HEAD.match(text)
    if not head or not (letters := head["letters"].replace(" ", "")):
        raise source.error("it is not a result file of rmes, such as PREFIX.0")
    if head["method"] not in METHODS:
        raise source.error(f"the method {shown(head['method'])} is not supported")
    results = Results(
        letters, head["title"].removesuffix(" "), head["method"], int(head["phase"]), []
    )
    width, first = len(METHODS[results.method].columns), int(head["first"])
    if results.method.endswith("familles"):
        listed = _FAMILIES.match(text, head.end())
        cells = text[listed.end() :].split() if listed else []
        count = (len(cells) - 2) // (width + 1)
        if (
            not listed
            or listed[0].split()[0] != str(count)
            or len(cells) != 2 + count * (width + 1)
        ):
            raise source.error("it is truncated")
        order = _order(source, iter(cells))
        columns = [
            _numbers(source, iter(cells[at :: width + 1]), count) for at in range(3, 3 + width)
        ]
        families = FamilyList(listed[2].strip(), int(listed[1]), cells[2 :: width + 1])
        return results._replace(blocks=[Block(first, order, columns)], families=families)
    tokens = (match[0] for match in re.finditer(r"\S+", text[head.end() :]))
    for length in range(max(first, 1), int(head["last"]) + 1):
        order = _order(source, tokens)
        columns = [_numbers(source, tokens, len(letters) ** length) for _ in range(width)]
        results.blocks.append(Block(length, order, columns))
    if next(tokens, None) or not results.blocks:
        raise source.error("it does not have the word lengths that its header promises")
    return results


def _order(source: Source, tokens: Iterator[str]) -> int:
    order = _numbers(source, tokens, 2)[0]
    if order not in range(64):
        raise source.error(f"{order:g} cannot be the order of a chain")
    return int(order)


def table_text(results: Results, block: Block, low: float, high: float) -> Iterator[bytes]:
    """Yield the table of the words that score at most -low or at least high, lowest first."""
    method, families = METHODS[results.method], results.families
    titles = ("family" if families else "word", *method.columns)
    header = " | ".join(name.rjust(12 if name == "A" else 10) for name in titles)
    header += f" | {'rank':>6}"
    rule = "-" * len(header) + "\n"
    yield as_bytes(
        f"Results from algorithm  : {method.title}{f' ({families.path})' if families else ''}\n"
        f"Markov Order            : {block.order}\n"
        f"Word Size               : {block.length}\n"
        f"Data Set                : {results.title} \n"
        f"Stat Value Interval     : ] -Inf, -{low:g} ] U [ {high:g}, +Inf ]\n"
        f"{rule}{header}\n{rule}"
    )
    scores = np.nan_to_num(block.columns[-1], posinf=np.inf, neginf=-np.inf)
    order = np.argsort(scores, kind="stable")
    cells = (
        "%12.5f" if name == "A" else f"%10.{_DECIMALS.get(name, 3)}f" for name in method.columns
    )
    layout = f"%10s | {' | '.join(cells)} | %6d\n"
    rare = scores[order] <= -low
    for side, ranks in enumerate(map(np.flatnonzero, (rare, ~rare & (scores[order] >= high)))):
        if side:
            yield (" " * ((len(header) - 20) // 2) + "." * 20 + "\n").encode()
        rows = order[ranks]
        if families:
            names = [families.names[row] for row in rows]
        else:
            names = words_in_order(results.letters, block.length, rows)
        values = (column[rows].tolist() for column in block.columns)
        yield as_bytes("".join(layout % row for row in zip(names, *values, ranks + 1, strict=True)))
    yield rule.encode()


def family_text(title: str, pattern: str, letters: str) -> Iterator[bytes]:
    """Yield a file of families. In the pattern, n varies within a family and # across families."""
    sizes = (len(letters) ** pattern.count(mark) for mark in "#n")
    yield as_bytes(f"{title} # \n{next(sizes)}\n{next(sizes)}\n{len(pattern)}\n")
    for name in product(*(letters if mark == "#" else mark for mark in pattern)):
        words = product(*(letters if mark == "n" else mark for mark in name))
        yield (
            f" {''.join(name)}\n" + "".join(f"     {''.join(word)}\n" for word in words)
        ).encode()


def composition_text(
    letters: str, title: str, size: int, counts: dict[int, Integers]
) -> Iterator[bytes]:
    """Yield rmes.composition's report on `size` letters, from each length's counts in order."""
    yield as_bytes(f"\nSequence identifier:\n\t{title}\n\nSequence length: {size}\n\n")
    for length, values in counts.items():
        yield f"\nWords of length {length}:\n".encode()
        words = map("".join, product(letters, repeat=length))
        cells = (f"{word}: {count} " for word, count in zip(words, values.tolist(), strict=True))
        while line := "".join(islice(cells, 8)):
            yield f"{line}\n".encode()
    yield b"\n"
