"""Files of word families: R'MES's, or a family to a line."""

from collections.abc import Iterator

from bioseq_cli.core.runtime.errors import counted, shown
from bioseq_cli.core.sequences.alphabet import UNKNOWN, Alphabet
from bioseq_cli.core.word_stats.families import NamedFamily, members_of
from bioseq_cli.formats.io import sheets
from bioseq_cli.formats.io.source import Source, as_text

# A family's line number, its name and its words.
_Listed = tuple[int, str, list[str]]


def _as_rmes_lists(source: Source, tokens: list[tuple[int, str]]) -> Iterator[_Listed]:
    """Parse what follows the title: the number of families, their size and length, and each."""
    count, size, length = (int(token) for _, token in tokens[:3])
    if not size or len(tokens) - 3 != count * (size + 1):
        raise source.error(
            f"it promises {count:,} families of {counted(size, 'word')}, but has "
            f"{len(tokens) - 3:,} names and words"
        )
    for start in range(3, len(tokens), size + 1):
        line, name = tokens[start]
        words = [word for _, word in tokens[start + 1 : start + 1 + size]]
        if any(len(word) != length for word in words):
            raise source.error(f"the words of {shown(name)} must have {length} letters", line)
        yield line, name, words


def _one_to_a_line(lines: list[tuple[int, str]]) -> Iterator[_Listed]:
    """Parse lines that each have a name and its words, or one word that names itself."""
    for number, line in lines:
        if not sheets.is_blank(line) and not sheets.is_comment(line):
            separator = next(mark for mark in "\t;, " if mark in line or mark == " ")
            name, *cells = sheets.split(line, separator) or [""]
            words = [word for cell in cells for word in cell.replace(",", " ").split()]
            yield number, name or "".join(words[:1]), words or [name]


def read_families(source: Source, alphabet: Alphabet) -> list[NamedFamily]:
    """Read a file in either layout, expanding IUPAC codes. It must list at least one family."""
    lines = [(number, as_text(line)) for number, line in source.lines()]
    title = next((at for at, (_, line) in enumerate(lines) if "#" in line), len(lines))
    below = [(number, line.rpartition("#")[2]) for number, line in lines[title:]]
    tokens = [(number, token) for number, line in below for token in line.split()]
    sized = len(tokens) >= 3 and all(t.isdecimal() and len(t) < 10 for _, t in tokens[:3])
    families = []
    for line, name, words in _as_rmes_lists(source, tokens) if sized else _one_to_a_line(lines):
        try:
            is_word = len(name) == len(words[0]) and UNKNOWN not in alphabet.encode(name)
            if is_word and not sized and name.upper() not in map(str.upper, words):
                raise ValueError(f"{shown(name)} stands where the name belongs, but is a word")
            families.append(NamedFamily(name, members_of(words, alphabet)))
        except ValueError as error:
            advice = "" if sized else "; each line is a name and its words, or one word"
            raise source.error(f"{error}{advice}", line) from None
    if not families:
        raise source.error("it lists no family")
    return families


def read_uniform_families(source: Source, alphabet: Alphabet) -> list[NamedFamily]:
    """Read families that fit R'MES's result file, which has one size and one length for all."""
    families = read_families(source, alphabet)
    if len({x.members.shape for x in families}) > 1 or any(" " in x.name for x in families):
        raise source.error("rmes needs families of one size and length, named by one word")
    return families
