"""Reads PHAST's .mod files, as phyloFit writes them: a reversible model of DNA, and a tree."""

import re
from dataclasses import replace

import numpy as np

from bioseq_cli.core.conservation.neutral import NeutralSettings
from bioseq_cli.core.runtime.arrays import Floats
from bioseq_cli.core.sequences.records import require_distinct
from bioseq_cli.core.substitution.limits import MAX_SHAPE, MIN_SHAPE
from bioseq_cli.core.substitution.models import SubstitutionModel
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.trees.newick import parse_trees

_KEY = re.compile(r"^[ \t]*([A-Z_]+):", re.MULTILINE)


class _Fields:
    """The 'KEY: value' entries of a file. `found` has the text and the line of each key."""

    def __init__(self, source: Source) -> None:
        self._source, text = source, source.text().replace("\xa0", " ").replace("\x1a", "")
        self.found: dict[str, tuple[str, int]] = {}
        keys = list(_KEY.finditer(text))
        for key, stop in zip(keys, [*(key.start() for key in keys[1:]), None], strict=False):
            line = 1 + text.count("\n", 0, key.end())
            if key[1] in self.found:
                raise source.error(f"{key[1]} is given twice; give one model at a time", line)
            self.found[key[1]] = text[key.end() : stop], line

    def words(self, key: str, default: str) -> str:
        """Return a key's value in capitals and without blanks."""
        return "".join(self.found.get(key, (default, 0))[0].split()).upper()

    def numbers(self, key: str, count: int) -> Floats:
        """Return a key's value, which must be there and must be exactly `count` numbers."""
        if key not in self.found:
            raise self._source.error(f"it has no line {key}:, as a .mod file of PHAST must")
        text, line = self.found[key]
        values = list(map(sheets.number, text.split()))
        if len(values) != count or None in values or np.abs(np.array(values)).max() > 1e9:
            raise self._source.error(f"{key} must have {count} numbers", line)
        return np.array(values, float)


def _frequencies(source: Source, fields: _Fields) -> Floats:
    """Return the stationary frequencies of A, C, G and T."""
    frequencies = fields.numbers("BACKGROUND", 4)
    if abs(frequencies.sum() - 1) > 0.01 or frequencies.min() < 1e-6:
        raise source.error(
            "BACKGROUND must be positive, and sum to 1", fields.found["BACKGROUND"][1]
        )
    # PHAST's own rounding stays, as it does in phastCons.
    return frequencies / frequencies.sum() if abs(frequencies.sum() - 1) > 5e-6 else frequencies


def _rates(source: Source, fields: _Fields, frequencies: Floats) -> tuple[Floats, float]:
    """Return the six exchangeabilities, and the substitutions per site in a unit of length."""
    matrix, family = fields.numbers("RATE_MAT", 16).reshape(4, 4), fields.words("SUBST_MOD", "")
    # For these two PHAST has formulas, in changes per site, and makes no use of the matrix.
    if family == "F81" or (family == "JC69" and np.ptp(frequencies) < 1e-5):
        return np.ones(6), 1
    exchange, upper = matrix / frequencies, np.triu_indices(4, 1)
    rates, line = (exchange + exchange.T)[upper] / 2, fields.found["RATE_MAT"][1]
    most = rates.max()
    if rates.min() < 0 or not np.abs(matrix.sum(axis=1)).max() < 1e-3 * most:
        raise source.error("RATE_MAT must have positive rates, and rows that sum to 0", line)
    if np.abs(exchange - exchange.T).max() > 2e-3 * most:
        raise source.error("the model is not reversible with this BACKGROUND, as bsq needs", line)
    # phyloFit gives a change that it never saw a rate of about 0.
    return np.maximum(rates, 1e-6 * most), -float(frequencies @ matrix.diagonal())


def read_phast_model(source: Source) -> NeutralSettings:
    """Read a .mod file's rates as GTR, and any tree with its lengths in substitutions per site.

    The model leaves out the file's gamma rates, whose shape is returned beside it as `alpha`.
    """
    fields = _Fields(source)
    if fields.words("ORDER", "0") != "0" or fields.words("ALPHABET", "ACGT") != "ACGT":
        raise source.error("bsq reads only models of order 0, for the alphabet A C G T")
    frequencies = _frequencies(source, fields)
    rates, speed = _rates(source, fields, frequencies)
    relative = tuple((rates[:5] / rates[5]).tolist())
    model = SubstitutionModel("GTR", relative, tuple(frequencies.tolist()))
    shape = None
    if fields.words("NRATECATS", "1") != "1" and "ALPHA" in fields.found:
        shape = float(fields.numbers("ALPHA", 1).clip(MIN_SHAPE, MAX_SHAPE)[0])
    tree = next(parse_trees(source, *fields.found.get("TREE", ("", 0))), None)
    if tree:
        tree.require_names(source.name)
        require_distinct(tree.tip_names, source.name)
        tree = replace(tree, lengths=tree.lengths * speed)
    return NeutralSettings(model, shape, tree, source.name, may_number_tips=True)
