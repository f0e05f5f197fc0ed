"""The parts of an inner node's label, and whether each describes the node, its clade or its branch.

That decides where a part goes when the tree is rerooted (Czech, Huerta-Cepas and Stamatakis 2017).
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
# PAML's classes: #1 is that of a branch, and $1 that of every branch in a clade.
MARK = rf"[#$] *{NUMBER}"

_VALUE = rf"-?{NUMBER}%?"
_FIELD = rf"(?:{_VALUE}|NA|[Nn]a[Nn]|[-*])"
# ASTRAL's annotations make a label such as [q1=0.8;pp1=0.99].
_ASTRAL = r"\[\w+=[^\]]*\]"
_SUPPORT = rf"(?:/?{_FIELD}(?:/{_FIELD}?)*|{_ASTRAL})"
_SUPPORT_FIRST = rf"({_SUPPORT}):\s*(?!{_SUPPORT}$)(.+)"
_SUPPORT_LAST = rf"(?:(.*?)/)??({_SUPPORT})"
_FINAL_MARK = rf"{MARK}$"
_RANKED_TAXON = r"[a-z]__"
_FOSSIL_CALIBRATION = r"(?:[<>@] *|(?:[BLUG]|S[NT])\( *)[0-9.]"


class InnerLabel(NamedTuple):
    """A label such as Node7/88.5/97, 95#1, or with `support_first` GTDB's 100.0:g__Bacillus."""

    name: str = ""
    support: str = ""
    mark: str = ""
    support_first: bool = False

    @property
    def text(self) -> str:
        """The label as a file has it."""
        if self.support_first:
            text = ":".join(filter(None, (self.support, self.name)))
        else:
            text = "/".join(filter(None, (self.name, self.support)))
        return f"{text} {self.mark}" if self.mark and self.name else text + self.mark

    @property
    def names_clade(self) -> bool:
        """Whether the name is a taxon or a fossil calibration, which hold for one clade only."""
        return self.support_first or bool(
            re.match(_RANKED_TAXON, self.name) or re.match(_FOSSIL_CALIBRATION, self.name)
        )

    @property
    def support_value(self) -> float:
        """The last of several supports, or ASTRAL's local posterior. It is NaN if there is none."""
        if self.support.startswith("["):
            found = re.search(rf"[\[;](?:pp1|localPP)=({NUMBER})", self.support)
        else:
            found = re.search(rf"(?:^|/)(-?{NUMBER})%?$", self.support)
        return float(found[1]) if found else math.nan


def _without_mark(text: str) -> InnerLabel:
    if found := re.fullmatch(_SUPPORT_FIRST, text):
        return InnerLabel(found[2], found[1], support_first=True)
    if found := re.fullmatch(_SUPPORT_LAST, text):
        return InnerLabel(found[1] or "", found[2])
    return InnerLabel(text, support_first=bool(re.match(_RANKED_TAXON, text)))


# The trees of a file repeat a few labels: none, and supports from 0 to 100.
@lru_cache(maxsize=4096)
def parse_label(text: str) -> InnerLabel:
    """Take an inner node's label apart. Whatever is neither a support nor a mark is its name."""
    if mark := re.search(_FINAL_MARK, text):
        before = text[: mark.start()]
        label = _without_mark(before.rstrip())
        if not label.name or before.endswith(" "):  # Node#7 is a name.
            return label._replace(mark=mark[0])
    return _without_mark(text)
