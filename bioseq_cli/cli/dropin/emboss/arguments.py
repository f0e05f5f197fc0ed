"""EMBOSS's arguments: one dash, unique abbreviations, and -flag, -noflag or -flag Y."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bioseq_cli.core.runtime.errors import UsageError, shown
from bioseq_cli.formats.io.sheets import number

_PARAMETERS = ("asequence", "bsequence", "outfile")
_VALUES = (*_PARAMETERS, "gapopen", "gapextend", "datafile", "aformat", "awidth")
_FLAGS = ("brief", "auto", "stdout", "filter", "help", "version")
_END_VALUES, _END_FLAGS = ("endopen", "endextend"), ("endweight",)
# These take 1 or 2 for one of the sequences. Without, they are for the one just named, or both.
_SEQUENCE_VALUES = ("sbegin", "send", "sformat", "sid")
_SEQUENCE_FLAGS = ("sreverse", "snucleotide", "sprotein", "slower", "supper")
# EMBOSS has these too, so an abbreviation must not pass for one of ours.
_UNSUPPORTED = (
    *("sask", "scircular", "squick", "sdbname", "iquery", "ioffset", "ufo", "fformat", "fopenfile"),
    *("aextension", "adirectory", "aname", "aaccshow", "adesshow", "ausashow", "aglobal"),
    *("options", "debug", "verbose", "warning", "error", "fatal", "die"),
)
_OUR_FLAGS = ("-q", "--quiet", "--debug", "-h", "--help", "--version")
_TRUTHS = {"y": True, "yes": True, "t": True, "true": True, "1": True}
_TRUTHS |= {"n": False, "no": False, "f": False, "false": False, "0": False}


class Arguments(NamedTuple):
    """The `values` by full name, such as 'sbegin2', with flags as Y or N, and their `echo`."""

    values: dict[str, str]
    echo: list[str]

    def flag(self, name: str, default: bool = False) -> bool:
        return self.values[name] == "Y" if name in self.values else default

    def penalty(self, name: str, default: float) -> float:
        value = number(self.values[name]) if name in self.values else default
        if value is None or value < 0:
            raise UsageError(f"-{name} takes a number from 0 up, not {shown(self.values[name])}")
        return value

    def whole(self, name: str, default: int = 0) -> int:
        if name not in self.values:
            return default
        if not re.fullmatch(r"[-+]?[0-9]{1,15}", text := self.values[name]):
            raise UsageError(f"-{name} takes a whole number, not {shown(text)}")
        return int(text)


def _resolve(typed: str, flags: Sequence[str], names: Sequence[str]) -> tuple[str, bool]:
    """Return the full name of an abbreviated option, and whether it was negated."""
    for wanted, among, negated in ((typed, names, False), (typed.removeprefix("no"), flags, True)):
        found = [name for name in among if name == wanted]
        found = found or [name for name in among if wanted and name.startswith(wanted)]
        if len(found) > 1:
            raise UsageError(f"-{typed} could be -{' or -'.join(found)}")
        if found and found[0] not in _UNSUPPORTED:
            return found[0], negated
        if found:
            raise UsageError(f"-{found[0]} is an option of EMBOSS that bsq does not support")
    raise UsageError(f"there is no option -{typed}; see -help")


def _echoed(value: str) -> str:
    return value if set(value).isdisjoint(" *?[]{}|&!^") else f'"{value}"'


def split_words(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the words that are options of bsq itself, and those that are for EMBOSS."""
    ours: list[str] = []
    theirs: list[str] = []
    waiting = list(words)
    while waiting:
        word = waiting.pop(0)
        if word in ("-j", "--threads"):
            ours += [word, *waiting[:1]]
            del waiting[:1]
        else:
            threads = word.startswith("--threads=") or (word[:2] == "-j" and word[2:].isdecimal())
            (ours if threads or word in _OUR_FLAGS else theirs).append(word)
    return ours, theirs


def parse(words: Sequence[str], end_gaps: bool) -> Arguments:
    """Read a command line as EMBOSS does. `end_gaps` admits the options that only needle has."""
    end_flags, end_values = (_END_FLAGS, _END_VALUES) if end_gaps else ((), ())
    flags = (*_FLAGS, *_SEQUENCE_FLAGS, *end_flags)
    names = (*flags, *_VALUES, *_SEQUENCE_VALUES, *end_values, *_UNSUPPORTED)
    found, waiting, last = Arguments({}, []), list(words), "12"
    while waiting:
        word = waiting.pop(0)
        option = re.fullmatch(r"--?([A-Za-z]+)([0-9]?)(?:=(.*))?", word, re.DOTALL)
        if not option:
            free = [name for name in _PARAMETERS if name not in found.values]
            if not free or (word[:1] == "-" and word != "-"):
                raise UsageError(f"{shown(word)} is not an option, and no parameter is left for it")
            name, keys, value = free[0], free[:1], word
            found.echo.append(f"[-{name}] {_echoed(word)}")
        else:
            typed, which, value = option.groups()
            name, negated = _resolve(typed.lower(), flags, names)
            per_sequence = name in _SEQUENCE_VALUES + _SEQUENCE_FLAGS
            digits = "12" if per_sequence else "3" if name in ("aformat", "awidth") else ""
            if which and which not in digits:
                raise UsageError(f"there is no option -{name}{which}")
            if per_sequence and not which and len(last) == 1:
                which = last
            keys = [name + side for side in which or last] if per_sequence else [name]
            if value is None and waiting and (name not in flags or waiting[0].lower() in _TRUTHS):
                value = waiting.pop(0)
            if name in flags:
                if value is not None and value.lower() not in _TRUTHS:
                    raise UsageError(f"-{name} takes Y or N, not {shown(value)}")
                said_no = value is not None and not _TRUTHS[value.lower()]
                spelled = f"-no{name}{which}" if negated else f"-{name}{which}"
                found.echo.append(f"{spelled} {value}" if said_no else spelled)
                value = "N" if negated or said_no else "Y"
            elif value is None:
                raise UsageError(f"-{name} needs a value")
            else:
                found.echo.append(f"-{name}{which} {_echoed(value)}")
        found.values.update(dict.fromkeys(keys, value))
        if name not in _SEQUENCE_VALUES + _SEQUENCE_FLAGS:
            last = {"asequence": "1", "bsequence": "2"}.get(name, "12")
    return found
