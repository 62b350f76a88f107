"""The structure of an MPS file: its headers, options and markers. The scanner reads the rest."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from regipm._kernels.io.fields import quote
from regipm._kernels.io.scanner import RECORD, Scanner
from regipm._types import Array
from regipm.io._limits import check_growth, line_error
from regipm.io._text import Block

_DATA = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_OPTIONS = ("OBJSENSE", "OBJNAME")
_ALIASES = {"OBJSENS": "OBJSENSE", "OBJSENCE": "OBJSENSE", "ENDDATA": "ENDATA"}
_PREREQUISITE = {"COLUMNS": "ROWS"} | dict.fromkeys(
    ("RHS", "RANGES", "BOUNDS", "ENDATA"), "COLUMNS"
)
_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "QUADS"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    **dict.fromkeys(("LAZYCONS", "USERCUTS"), "lazy constraints and cuts"),
    **dict.fromkeys(("GENCONS", "PWLOBJ"), "nonlinear terms"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
}
_SENSE = re.compile(r"(MIN|MAX)(IMI[SZ]E|IMUM)?", re.IGNORECASE)
_MARKER = re.compile(r"""\s['"]?MARKER['"]?\s+['"]?(?!MARKER)([A-Z]+)""", re.IGNORECASE)
_COMMENT = re.compile(r"\s[$*].*")
_CARD_NUMBER = re.compile(r"(?<=^.{61}) {11,18}\S{1,8}\s*$")  # in columns 73 to 80
_SENSE_COMMENT = re.compile(r"\*\s*SENSE\s*:\s*MAX", re.IGNORECASE)  # PuLP has no other way


@dataclass
class Sections:
    """What an MPS file says, before any convention is applied."""

    scanner: Scanner = field(default_factory=Scanner)
    headers: dict[str, int] = field(default_factory=dict)  # the line of each section
    options: dict[str, str] = field(default_factory=dict)  # OBJSENSE (MIN or MAX) and OBJNAME
    markers: dict[int, bool] = field(default_factory=dict)  # line: do integer columns follow?
    sense_comment: int = 0  # the line of PuLP's "*SENSE:Maximize", if any
    trailer: int = 0  # the first line of text after ENDATA, if any
    current: str = ""

    def records(self, section: str) -> Array:
        """The entries of a section, in the file's order."""
        return np.frombuffer(self.scanner.records[section], RECORD)


def parse(blocks: Iterable[Block]) -> Sections:
    """Read a file to its end, so that a compressed one has its checksum tested."""
    sections, last_line, counted, repeats = Sections(), 0, 0, 0
    for block in blocks:
        _read_block(sections, block)
        last_line = block.first_line + len(block.lines) - 1
        entries = sum(map(len, sections.scanner.records.values())) // RECORD.itemsize
        if entries >= 2 * counted:  # so that counting takes a bounded share of the time
            counted, repeats = entries, sum(_repeats(sections.records(name)) for name in _DATA)
        check_growth(block.size, last_line, entries - repeats, repeats)
    if not sections.headers:
        raise ValueError("the file is empty, or holds only comments")
    if sections.current != "ENDATA":
        raise line_error(last_line, "the file ends without ENDATA; it is truncated")
    return sections


def _read_block(sections: Sections, block: Block) -> None:
    index = 0
    while index < len(block.lines):
        cause = ""
        if sections.current in _DATA:
            index, cause = sections.scanner.scan(block.lines, index, block.first_line)
            if not cause:
                return
        if text := block.lines[index]:
            line = block.first_line + index
            try:
                _read_other_line(sections, line, text, cause)
            except ValueError as error:
                hint = "; the file ends here, so it is truncated" if block.cut and cause else ""
                raise line_error(line, f"{error}{hint}") from None
        index += 1


def _read_other_line(sections: Sections, line: int, text: str, cause: str) -> None:
    """Take in a line that is not data; in a data section, `cause` says why it is not."""
    if _SENSE_COMMENT.match(text):
        sections.sense_comment = line
    if text[0] == "*" or text.isspace() or text.split()[0] in ("*", "$"):
        return
    text = _CARD_NUMBER.sub("", text).rstrip() or text
    first, *rest = _COMMENT.sub("", text.strip()).split(maxsplit=1)
    keyword = _ALIASES.get(first.upper(), first.upper())
    indented = text[0].isspace()
    awaited = sections.current in _OPTIONS and sections.current not in sections.options

    if awaited and (indented or _SENSE.fullmatch(first)):
        _set_option(sections, text)
    elif sections.current == "COLUMNS" and (marker := _MARKER.search(text)):
        if marker[1].upper() not in ("INTORG", "INTEND"):
            raise ValueError(f"the marker {quote(marker[1])} is not supported")
        sections.markers[line] = marker[1].upper() == "INTORG"
    elif keyword in _UNSUPPORTED and not (indented and rest):
        raise ValueError(f"{_UNSUPPORTED[keyword]} ({keyword}) are not supported")
    elif sections.current == "ENDATA":
        sections.trailer = sections.trailer or line
    elif keyword in ("NAME", *_OPTIONS) and not (indented and rest and cause):
        _begin(sections, keyword, line)
        if rest and keyword in _OPTIONS:
            _set_option(sections, rest[0])
    elif keyword in (*_DATA, "ENDATA") and not rest:
        _begin(sections, keyword, line)
    elif cause and (indented or rest):
        raise ValueError(cause)
    elif sections.headers:
        raise ValueError(f"{quote(text.strip())} is not a section of an MPS file")
    else:
        raise ValueError(
            f"expected NAME or ROWS, not {quote(text.strip())}; is this an MPS or LP file?"
        )


def _begin(sections: Sections, keyword: str, line: int) -> None:
    if sections.current in _OPTIONS and sections.current not in sections.options:
        raise ValueError(f"{sections.current} has no value")
    if keyword in sections.headers:
        raise ValueError(f"{keyword} already began on line {sections.headers[keyword]}")
    if keyword in _PREREQUISITE and _PREREQUISITE[keyword] not in sections.headers:
        raise ValueError(f"{keyword} needs a {_PREREQUISITE[keyword]} section before it")
    sections.current = keyword
    sections.headers[keyword] = line
    if keyword in _DATA:
        sections.scanner.begin(keyword)


def _set_option(sections: Sections, text: str) -> None:
    value = _COMMENT.sub("", text.strip()).strip()
    if sections.current == "OBJSENSE":
        if not (sense := _SENSE.fullmatch(value)):
            raise ValueError(f"OBJSENSE must be MIN or MAX, not {quote(value)}")
        value = sense[1].upper()
    sections.options[sections.current] = value


def _repeats(entries: Array) -> int:
    keys = entries["owner"].astype(np.int64) << 32 | entries["target"]
    keys.sort()
    return int(np.count_nonzero(keys[1:] == keys[:-1]))
