"""The supports and tree weights that programs keep in Newick's [comments]."""

import math
import re

from bioseq_cli.core.trees.labels import NUMBER, parse_label
from bioseq_cli.formats.io import sheets

# Where a comment has several of these keys, the earliest here is the support.
_SUPPORT_KEYS = [
    "prob",  # MrBayes
    "posterior",  # BEAST and RevBayes
    "nhx:b",  # New Hampshire Extended; elsewhere, b may be any trait
    "bootstrap",
    "support",  # SumTrees and ETE
    "consensus support(%)",  # Geneious
    "fasttree support value",  # Geneious
    "prob(percent)",  # MrBayes
    "label",  # FigTree's name for what was the node's label
]
# BEAST has long comments on every node, and most need not be taken apart.
_MAY_HAVE_SUPPORT = r"prob|posterior|:\s*b\s*=|bootstrap|support|label"
_VALUE = r"""("[^"]*"|'[^']*'|\{(?:[^{}]++|\{[^{}]*+\})*+\}|"""
_FIELD = rf"(?:^|,)([^=,]++)=\s*{_VALUE}[^,]*)"
_NHX_FIELD = rf":([^=:]++)=\s*{_VALUE}[^:]*)"
_WEIGHT = r"(?i)\[\s*(?:&[RU]\s*,?\s*)?&?(?<=[&,])W(?:eight)?(?![a-z_])[\s=]*(.*)\]"
# Sums of weights below this cannot overflow, even when they are multiplied by lengths.
_LARGEST_WEIGHT = 1e100


def _fields(comment: str) -> dict[str, str]:
    """Return the values of [&key=value,...] or [&&NHX:key=value:...], by keys in lower case."""
    body = comment[1:-1].strip()
    is_nhx = body.upper().startswith("&&NHX")
    pairs = re.findall(_NHX_FIELD, body) if is_nhx else re.findall(_FIELD, body.lstrip("&"))
    fields = {key.strip().strip("\"'&").lower(): value.strip(" \n\"'") for key, value in pairs}
    if is_nhx and "b" in fields:
        fields["nhx:b"] = fields["b"]
    return fields


def _bare_number(comment: str) -> float | None:
    """Return the number of a comment such as [95], or None if it has anything else."""
    return sheets.number(comment[1:-1].strip())


def _support_in(comment: str) -> str:
    """Return the support in an inner node's comment as a label, which is empty if there is none."""
    body = comment[1:-1].strip()
    if not body.startswith("&"):
        # RAxML writes [95], and for internode certainties [0.9,0.8].
        if _bare_number(comment) is not None:
            return body.replace(",", ".").lstrip("+")
        is_list = re.fullmatch(rf"-?{NUMBER}(?:[,/]-?{NUMBER})+", body)
        return body.replace(",", "/") if is_list else ""
    if not re.search(_MAY_HAVE_SUPPORT, body.lower()):
        return ""
    fields = _fields(comment)
    for value in (fields[key] for key in _SUPPORT_KEYS if key in fields):
        if (number := sheets.number(value)) is not None:
            return repr(number).removesuffix(".0")  # MrBayes writes 1 as 1.00000000e+00.
        if parse_label(value).support:
            return value
    return ""


def add_supports(labels: list[str], comments: dict[int, list[str]]) -> None:
    """Give each inner branch the support in its node's comments, unless its label has one."""
    for node, own in comments.items():
        if node and (text := next(filter(None, map(_support_in, own)), "")):
            label = parse_label(labels[node])
            if not labels[node]:
                labels[node] = text
            elif not label.support:
                labels[node] = label._replace(support=parse_label(text).support).text


def phylip_weight(comments: dict[int, list[str]]) -> float:
    """Return the weight that PHYLIP writes after tied trees, as in (a,b,c)[0.25], or else 1.

    If other inner nodes have comments too, the number is the root's support.
    """
    weight = _bare_number(comments[0][-1]) if list(comments) == [0] else None
    return weight if weight and 0 < weight < 1 else 1


def weight_in(comment: str) -> float | None:
    """Return the weight of [&W 0.25] or [&W 1/4]; NaN if unusable, and None for other comments."""
    if not (found := re.fullmatch(_WEIGHT, comment)):
        return None
    above, slash, below = found[1].partition("/")
    numerator, denominator = sheets.number(above.strip()), sheets.number(below.strip() or "1")
    if numerator is None or not denominator or (slash and not below.strip()):
        return math.nan
    weight = numerator / denominator
    return weight if 0 <= weight <= _LARGEST_WEIGHT else math.nan
