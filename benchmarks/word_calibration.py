"""Word scores, Markov chains and log-odds on short records, on noise, and with missing data.

Records are drawn from known chains, and go through the installed command.
"""

import subprocess
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.harness import BSQ, read_report, show
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.sequences.alphabet import PROTEIN

_LETTERS, _DRAWS = 300_000, 4
# The length of records, whether they are cut at random, and the fraction of letters that become N.
_SHAPES = {
    "150-base reads": (150, False, 0.0),
    "6-base records": (6, False, 0.0),
    "1 to 30 bases": (30, True, 0.0),
    "10% N": (1000, False, 0.1),
}
# For count, if the input is to be a table, and for zscore.
_GAUSSIAN = [
    ("", "-k 4"),
    ("", "-k 4 -m 1"),
    ("", "-k 4 -m 1 --phases 3"),
    ("", "-k 5 -m 1 --both-strands"),
    ("", "-k 4 -m 1 --skew"),
    ("", "-k 4 --model cpg-island"),
    ("-k 1-4", "-m 1"),
    ("-k 4", "-m 2"),
    ("-k 1-4", "--model cpg-island"),
]
_RARE = [
    ("", "-k 6 -m 1 --method compound-poisson"),
    ("", "-k 6 -m 1 --method poisson"),
    ("", "-k 6 --method auto"),
    ("", "-k 6 --model cpg-island --method compound-poisson"),
]


def _bsq(line: str, text: str = "") -> str:
    command = [BSQ, *line.split(), "--quiet"]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def _columns(table: str, *names: str) -> list[Floats]:
    header, *rows = (line.split("\t") for line in table.splitlines())
    cells = ([row[header.index(name)].replace("NA", "nan") for row in rows] for name in names)
    return [np.array(column, float) for column in cells]


def _drawn(model: str | Path, shape: tuple[int, bool, float], seed: int) -> str:
    (length, cut, missing), random = shape, np.random.default_rng([seed, 1])
    line = (
        f"simulate --model {model} --length {length} --records {_LETTERS // length} --seed {seed}"
    )
    text = "".join(row for row in _bsq(line).splitlines() if not row.startswith(">"))
    letters = np.frombuffer(text.encode(), np.uint8).reshape(-1, length).copy()
    letters[random.random(letters.shape) < missing] = ord("N")
    stops = random.integers(1, length + 1, len(letters)) if cut else [length] * len(letters)
    return "".join(
        f">r\n{row[:n].tobytes().decode()}\n" for row, n in zip(letters, stops, strict=True)
    )


def _scores(texts: list[str], counting: str, flags: str) -> Floats:
    """Return three rows, of scores, p-values and q-values, over all the words and draws."""
    inputs = (_bsq(f"count {counting}", text) if counting else text for text in texts)
    tables = (_bsq(f"zscore {flags}", text) for text in inputs)
    found = np.hstack([_columns(table, "score", "p_value", "q_value") for table in tables])
    return found[:, ~np.isnan(found[0])]


def _show_scores(name: str, gaussian: list[Floats], rare: list[Floats], draws: int) -> None:
    means, variances = np.transpose([(found[0].mean(), found[0].var()) for found in gaussian])
    show(
        f"Gaussian scores, {name}",
        f"mean {means.min():+.3f} to {means.max():+.3f}, "
        f"variance {variances.min():.2f} to {variances.max():.2f}",
        "0 within 0.1, and 1 within 0.2",
        bool(np.abs(means).max() < 0.1 and np.abs(variances - 1).max() < 0.2),
    )
    most = max((found[1] <= 0.01).mean() for found in rare)
    show(f"Poisson p <= 0.01, {name}", f"at most {most:.4f}", "0.01 within 0.003", most < 0.013)
    false = sum(int((found[2] < 0.05).sum()) for found in gaussian + rare)
    runs = draws * len(gaussian + rare)
    show(f"words at q < 0.05, {name}", f"{false} in {runs} runs", "under 1 a run", false < runs)


def _random_chain(path: Path, letters: str, order: int, evenness: float) -> Path:
    random, rows = np.random.default_rng(order), [["context", *letters]]
    for context in product(letters, repeat=order):
        probabilities = random.dirichlet([evenness] * len(letters))
        rows.append(["".join(context) or "-", *map(str, probabilities)])
    path.write_text("".join("\t".join(row) + "\n" for row in rows))
    return path


def _orders_found(text: str, longest: int, report: Path) -> Iterator[int]:
    for stdin, flags in product((text, _bsq(f"count -k 1-{longest}", text)), ("", "--variable")):
        _bsq(f"markov-fit {flags} --report {report}", stdin)
        yield int(read_report(report)["order"])


def _chains(scratch: Path) -> None:
    peptides = [(4, False, 0.0), (25, True, 0.0)]
    cases = [("ACGT", order, shape) for order in range(4) for shape in _SHAPES.values()]
    cases += [(PROTEIN.letters, order, shape) for order in range(2) for shape in peptides]
    right = []
    for letters, order, shape in cases:
        text = _drawn(_random_chain(scratch / "chain.tsv", letters, order, 20), shape, 1)
        found = _orders_found(text, 9 if letters == "ACGT" else 4, scratch / "report.tsv")
        right += [each == order for each in found]
    show("BIC finds the order", f"in {sum(right)} of {len(right)} fits", "all", all(right))


def _stationary_and_log_odds(name: str, text: str, truth: Floats) -> None:
    [found] = _columns(_bsq("markov-fit -m 1 --show stationary", text), "probability")
    error = np.abs(found - truth).max()
    show(f"stationary distribution, {name}", f"off by {error:.4f}", "under 0.005", error < 0.005)
    # A likelihood ratio passes 100 in at most 1% of the records of the null model.
    [bits] = _columns(_bsq("score --model cpg-background --null cpg-island", text), "log_odds")
    rate = (bits >= np.log2(100)).mean()
    show(f"odds of 100 under the null, {name}", f"{rate:.4f}", "at most 0.01", rate <= 0.01)


def _planted_motif() -> None:
    random = np.random.default_rng(1)
    rows = random.choice(list("ACGT"), (5000, 20))
    for row, at in zip(rows[::20], random.integers(0, 15, 250), strict=True):
        row[at : at + 6] = list("GATTAC")
    text = "".join(f">r\n{''.join(row)}\n" for row in rows)
    # At the maximal order the chain learns the motif, and the Poisson methods warn instead.
    runs = [
        *product(range(5), ("gauss", "auto")),
        *product(range(4), ("compound-poisson", "poisson")),
    ]
    first = [
        _bsq(f"zscore -k 6 -m {order} --method {method} --top 1 --no-header", text).split()[0]
        for order, method in runs
    ]
    figure = f"first in {first.count('GATTAC')} of {len(first)} runs"
    show("a motif in 5% of random 20-mers", figure, "all", set(first) == {"GATTAC"})


def run(scratch: Path) -> None:
    long_run = _bsq("simulate --model cpg-island --length 20000000")
    [truth] = _columns(_bsq("count -k 1", long_run), "frequency")
    for name, shape in _SHAPES.items():
        texts = [_drawn("cpg-island", shape, seed) for seed in range(1, _DRAWS + 1)]
        gaussian, rare = ([_scores(texts, *line) for line in kind] for kind in (_GAUSSIAN, _RARE))
        _show_scores(name, gaussian, rare, _DRAWS)
        _stationary_and_log_odds(name, texts[0], truth)
    model = _random_chain(scratch / "protein.tsv", PROTEIN.letters, 0, 20)
    texts = [_drawn(model, (5, False, 0.0), seed) for seed in range(1, _DRAWS + 1)]
    gaussian = [_scores(texts, "", f"-k 3 {flags}") for flags in ("", "-m 0", f"--model {model}")]
    rare = [_scores(texts, "", "-k 3 -m 0 --method compound-poisson")]
    _show_scores("5-residue peptides", gaussian, rare, _DRAWS)
    _planted_motif()
    _chains(scratch)
