"""The words of CPLEX's LP format. A section's keyword counts only at the start of a line."""

import re
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from regipm._kernels.io.fields import quote
from regipm.io._limits import line_error

SECTIONS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"(?:subject|such)\s*(?:to|that):?|s\.t\.?|st\.?",
    "unsupported": r"lazy\s+constraints|user\s+cuts|gen(?:eral\s+)?cons(?:traints)?|pwlobj",
    "bounds": r"bounds?",
    "integers": r"gen(?:erals?)?|int(?:egers?)?",
    "binaries": r"bin(?:ary|aries)?",
    "semis": r"semi(?:s|[-\s]continuous|[-\s]integers?)?",
    "sos": r"sos",
    "end": r"end",
}
UPPER_HALF = "_upper~"
"""A row whose name is that of the one before with this suffix is the other end of its range."""

_LISTS = ("integers", "binaries")
_HEADER = re.compile(
    r"\s*+(?:" + "|".join(f"(?P<{k}>{words})" for k, words in SECTIONS.items()) + r")(?=\s|$)",
    re.IGNORECASE,
)
_USED_AS_A_NAME = re.compile(r"\s*+(?:[:<>=]|free\s*$)", re.IGNORECASE)
_START = re.compile(r"\s*+(?:\\|/\*|(?:min|max)[a-z]*:)", re.IGNORECASE)

_LETTER = r"[^\s\\:+\-<>=*^\[\]≤≥\N{MINUS SIGN}]"
_INFINITY = rf"(?i:inf(?:inity)?)(?!{_LETTER})"
_NUMBER = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
# Gurobi and OR-Tools write x[1,-2]; a bracket that starts a word opens a quadratic term.
_NAME = rf"(?![0-9]|\.[0-9]|\[)(?:\([^\s():\\<>=]{{0,255}}\)|\[[^\s\[\]\\]{{0,255}}\]|{_LETTER})++"
_TOKEN = re.compile(
    rf"""\s*+(?:
        (?P<term>([-+])\s*+({_NUMBER})?+\s*+(?!{_INFINITY})({_NAME})(?!\s*+:))
        | (?P<label>(?:{_NAME}|[0-9]{_LETTER}*+)(?=\s*+:(?!:)))\s*+:
        | (?P<number>{_NUMBER}|{_INFINITY})
        | (?P<name>{_NAME})
        | (?P<sign>[+]|-(?!>))
        | (?P<relation><=|=<|>=|=>|==|[<>=])
        | (?P<symbol>->|::|\S)
    )""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans({"≤": "<=", "≥": ">=", "\N{MINUS SIGN}": "-"})


class Token(NamedTuple):
    kind: str
    """A group of the pattern, a key of `SECTIONS`, or "eof". A term is a sign, a number, a name."""
    text: str
    line: int
    value: float = 1.0


def starts_as_lp(head: str) -> bool:
    """Whether a text starts with a comment or a section of this format, as no MPS file does."""
    return bool(_START.match(head) or _HEADER.match(head))


def tokens(lines: Iterable[tuple[int, str]], variables: Container[str]) -> Iterator[Token]:
    """Those of the numbered `lines`. `variables` has the names that have been used so far."""
    section, kind, line = "", "", 0
    header_indented = body_indented = False
    for line, text in lines:
        text = text.partition("\\")[0].rstrip()
        if not text:
            continue
        text, start = text if text.isascii() else text.translate(_TYPOGRAPHY), 0
        indented = text[0].isspace()
        if (header := _HEADER.match(text)) and kind != "sign":
            word, found = header[0].strip(), str(header.lastgroup)
            if _USED_AS_A_NAME.match(text, header.end()):
                is_header = False
            elif word not in variables:
                is_header = found != "end" or header.end() == len(text)
            elif header_indented != body_indented and section in _LISTS:
                is_header = indented == header_indented
            elif section in _LISTS:
                raise line_error(line, f"{quote(word)} may be a variable or a section; rename it")
            else:
                is_header = header.end() == len(text)
            if is_header:
                section, kind, start, header_indented = found, found, header.end(), indented
                yield Token(section, word, line)
        body_indented = body_indented if start else indented
        for match in _TOKEN.finditer(text, start):
            kind = match.lastgroup or ""
            if kind == "term":
                sign, number, name = match.group(2, 3, 4)
                yield Token(kind, name, line, float(sign + (number or "1")))
            else:
                yield Token(kind, match[kind], line)
    while True:
        yield Token("eof", "", line)
