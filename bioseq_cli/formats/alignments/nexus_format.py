"""What the FORMAT command of a NEXUS block says about the symbols of its matrix."""

import re
from collections.abc import Sequence

from bioseq_cli.core.runtime.errors import shown
from bioseq_cli.core.sequences.alphabet import DNA, PROTEIN, Alphabet, alphabet_of
from bioseq_cli.formats.io.source import Source
from bioseq_cli.formats.trees.nexus_commands import Command

_IUPAC = {"".join(DNA.letters[at] for at in DNA.iupac_codes(code)): code for code in "RYSWKMBDHV"}
_MOLECULES = {"dna": DNA, "rna": DNA, "nucleotide": DNA, "protein": PROTEIN}
_EQUATION = re.compile(r"[\s,]*(\S)\s*=\s*([({][^(){}]*[)}]|\S)(?![^\s,])")


class Symbols:
    """The data type of a matrix and the meaning of each symbol, from its FORMAT commands."""

    def __init__(self, source: Source, commands: Sequence[Command]) -> None:
        self._source = source
        self._settings = {key: x for each in commands for key, x in each.settings.items()}
        self._text = " ".join(command.bare for command in commands)
        self._line = commands[0].line if commands else None
        parts = re.search(r"(?i)\bdatatype\s*=\s*mixed\s*\(([^)]*)", self._text)
        types = re.findall(r"([a-z]+)\s*:", parts[1].lower()) if parts else []
        self._types = sorted({*types} or {self._settings.get("datatype", "").lower()})
        if "continuous" in self._types:
            raise source.error("its characters are continuous, and not letters", self._line)
        molecules = {_MOLECULES.get(name) for name in self._types}
        self._mixed = len(molecules) > 1
        self._molecule = None if self._mixed else molecules.pop()

    def one_per_column(self, letters: str) -> str:
        """Drop the blanks, and replace each set such as {AG} by its IUPAC code, or else by ?."""

        def code(match: re.Match[str]) -> str:
            members = "".join(sorted(set(match[1]) - {","}))
            if len(members) == 1:
                return members
            bases = "".join(sorted(set(members.upper().replace("U", "T"))))
            return _IUPAC.get(bases, "?") if self._molecule == DNA else "?"

        letters = "".join(letters.split())
        has_sets = re.search(r"[({]", letters)
        return re.sub(r"[({]([^(){}]*)[)}]", code, letters) if has_sets else letters

    def _cases(self, symbol: str) -> set[str]:
        """Return the spellings of a symbol: both cases, unless RESPECTCASE is set."""
        respected = "respectcase" in self._settings or not symbol.isascii()
        return {symbol} if respected else {symbol.upper(), symbol.lower()}

    def _equated(self) -> dict[str, str]:
        """Return the one character that each symbol of EQUATE stands for."""
        meanings: dict[str, str] = {}
        for quoted in re.findall(r"""(?i)\bequate\s*=\s*("[^"]*"|'[^']*'|\S+)""", self._text):
            text = quoted.strip("\"'")
            if rest := _EQUATION.sub("", text).strip():
                cause = f"'equate' needs pairs such as R={{AG}}, but has {shown(rest)}"
                raise self._source.error(cause, self._line)
            for symbol, meaning in _EQUATION.findall(text):
                meanings |= dict.fromkeys(self._cases(symbol), self.one_per_column(meaning))
        return meanings

    def respelled(self, rows: list[str]) -> list[str]:
        """Return the rows with - for a gap, ? for missing data, and a dot for the matchchar."""
        own: dict[str, str] = {}
        for setting, sign in (("missing", "?"), ("gap", "-"), ("matchchar", ".")):
            symbol = self._settings.get(setting, "")
            unknown_anyway = "Xx" if self._molecule == PROTEIN else "NnXx"
            if len(symbol) == 1 and symbol not in unknown_anyway:
                own |= dict.fromkeys(self._cases(symbol), sign)
        equated = self._equated()
        if "." not in own | equated and "." not in rows[0] and any("." in row for row in rows):
            self._source.job.warn(
                f"{self._source.name}: dots are read as gaps; if they repeat the first row, "
                "add matchchar=. to its format"
            )
        own = {".": "-"} | own
        spelling = str.maketrans(own | {key: own.get(x, x) for key, x in equated.items()})
        rows = [row.translate(spelling) for row in rows]
        if "." in rows[0]:
            same = shown(self._settings.get("matchchar", "."))
            raise self._source.error(f"the first row cannot use the matchchar {same}", self._line)
        return rows

    def alphabet(self, rows: list[str], given_letters: bytes) -> Alphabet | None:
        """Return the alphabet that is declared for these respelled rows, if one is.

        `given_letters` are those of the user's --alphabet, which may excuse digits in mixed data.
        """
        if self._molecule:
            return self._molecule
        numbered = any(digit in row for row in rows for digit in "0123456789")
        if not (numbered or self._mixed or "symbols" in self._settings):
            return None
        used = set().union(*rows) - set("-?.")
        if self._mixed:
            cause = f"it mixes {' and '.join(self._types)} characters"
            if any(symbol.isdigit() and ord(symbol) not in given_letters for symbol in used):
                raise self._source.error(f"{cause}; give one type at a time", self._line)
            self._source.job.warn(f"{self._source.name}: {cause}, which are read as one alphabet")
            return None
        listed = re.sub(
            r"(\w)\s*~\s*(\w)",
            lambda ends: "".join(map(chr, range(ord(ends[1]), ord(ends[2]) + 1))),
            self._settings.get("symbols", ""),
        )
        if "respectcase" not in self._settings:
            listed, used = listed.upper(), {symbol.upper() for symbol in used}
        states = set(re.findall("[0-9A-Za-z]", listed)) or {"0", "1", *used & set("23456789")}
        # Some programs write molecules as standard data, with their ambiguity codes as states.
        molecular = states >= set("ACG") and states & set("TU") and not states & set("01")
        if used and used <= states and len(states) > 1 and not molecular:
            return alphabet_of("".join(states))
        return None
