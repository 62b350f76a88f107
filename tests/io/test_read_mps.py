import bz2
import gzip
import lzma
import random

import pytest
from numpy import inf

import regipm
from regipm.io import _limits

pytestmark = pytest.mark.filterwarnings("error")

MODEL = """\
NAME          SMALL
ROWS
 N  cost
 L  cap
 G  débit
COLUMNS
    x         cost      1.5            cap       2
    x         débit     3
    y         cap       -4
RHS
    rhs       cap       5              débit     6
BOUNDS
 UP bnd       y         7
ENDATA
"""
CONTENT = [1.5, 0], [[2, -4], [3, 0]], [-inf, 6], [5, inf], [0, 0], [inf, 7]
UP = " UP bnd       y         7\n"


def content(p):
    arrays = p.c, p.A.toarray(), p.row_lower, p.row_upper, p.lower, p.upper
    return tuple(array.tolist() for array in arrays)


def edited(old, new):
    assert old in MODEL
    return MODEL.replace(old, new)


def with_bounds(entries):
    return edited(UP, "".join(f" {entry}\n" for entry in entries.split(";")))


def before(section, text):
    return edited(f"\n{section}\n", f"\n{text}\n{section}\n")


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "model"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return regipm.read(path, **options)

    return read


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_compressions(read, encoding, compress):
    p = read(compress(MODEL.encode(encoding)))
    assert content(p) == CONTENT
    assert (p.row_names, p.col_names, p.A.format) == (("cap", "débit"), ("x", "y"), "csc")


SPELLINGS = {
    "CRLF": edited("\n", "\r\n"),
    "CR": edited("\n", "\r"),
    "DOS end of file": MODEL + "\x1a",
    "no last newline": MODEL.rstrip(),
    "tabs": edited("  ", "\t"),
    "lower case": MODEL.lower(),
    "upper case": MODEL.upper(),
    "no indentation": "\n".join(" ".join(line.split()) for line in MODEL.splitlines()),
    "all indented": " " + edited("\n", "\n "),
    "no name": edited("NAME          SMALL\n", ""),
    "comment lines": edited("\n", "\n* one\n\n  * two\n"),
    "trailing comments": edited("\n", " $ note\n"),
    "card numbers": "".join(
        f"{line:72}{number:08}\n" for number, line in enumerate(MODEL.splitlines())
    ),
    "D exponent": edited("1.5  ", "15D-1"),
    "no set names": edited("rhs", "").replace("bnd", ""),
    "continued column": edited("x         débit", "          débit"),
    "split column": edited("    x         débit     3\n", "").replace("RHS", " x débit 3\nRHS"),
    "explicit zero": before("RHS", " y débit 0"),
    "spaces in names": edited("cap", "c p").replace("y  ", "y 1").replace("rhs", "r s"),
    "keywords as names": edited("x  ", "RHS").replace("y   ", "NAME"),
    "comment signs in names": edited("cap", "$ap").replace("y ", "*y"),
    "many blocks": before("RHS", "* padding\n" * 20_000),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(read, spelling):
    p = read(SPELLINGS[spelling])
    assert content(p) == CONTENT
    assert p.A.nnz == 3


@pytest.mark.parametrize(
    ("kind", "r", "expected"),
    [
        *[("L", r, (3, 5)) for r in (2, -2)],
        *[("G", r, (5, 7)) for r in (2, -2)],
        *[("E", 2, (5, 7)), ("E", -2, (3, 5)), ("E", 0, (5, 5)), ("E", 1e30, (5, inf))],
    ],
)
def test_ranges(read, kind, r, expected):
    p = read(before("BOUNDS", f"RANGES\n rng cap {r}").replace("L  cap", f"{kind}  cap"))
    assert (p.row_lower[0], p.row_upper[0]) == expected


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ("LO b y -1", (-1, inf)),
        ("UP b y 0", (0, 0)),
        ("FX b y -2", (-2, -2)),
        ("FR b y", (-inf, inf)),
        ("FR y 0", (-inf, inf)),
        ("MI b y", (-inf, inf)),
        ("UP b y 3;MI b y 0", (-inf, 3)),
        ("PL y", (0, inf)),
        ("FR b y;UP b y 1", (-inf, 1)),
        ("UP b y -1;LO b y -5", (-5, -1)),
        ("LO b y -1e30;UP b y Infinity", (-inf, inf)),
        ("BV b y", (0, 1)),
        ("LI b y 2;UI b y 9", (2, 9)),
    ],
)
def test_bounds(read, entries, expected):
    p = read(with_bounds(entries), relax=True)
    assert (p.lower[1], p.upper[1]) == expected


@pytest.mark.parametrize("header", ["OBJSENSE ", "OBJSENSE\n    ", "objsense\n", "OBJSENS\n "])
@pytest.mark.parametrize("sense", ["MAX", "Maximize", "maximise", "MIN", "MINIMIZE"])
def test_objective_sense(read, header, sense):
    p = read(before("ROWS", header + sense))
    assert p.maximize == (sense.upper()[:3] == "MAX")
    assert content(p) == CONTENT


def test_numbers_are_correctly_rounded(read):
    rng = random.Random(0)
    words = ["1.", ".5", "+2", "1E+22", "1e23", "9007199254740993", "5e-324", "0." + "3" * 80]
    for _ in range(5000):
        digits = "".join(rng.choices("0123456789", k=rng.randint(1, 26)))
        point = rng.randint(0, len(digits))
        power = rng.choice(["", f"e{rng.randint(-25, 25):+03}", f"e{rng.randint(-330, 270)}"])
        words.append(f"{rng.choice(['', '-'])}{digits[:point]}.{digits[point:]}{power}")
    p = read(before("RHS", "\n".join(f" c{j} cost {word}" for j, word in enumerate(words))))
    assert p.c[2:].tolist() == [float(word) for word in words]


@pytest.mark.parametrize("word", ["-", ".", "1e", "1e+", "e5", "1.2.3", "1e5.", "0x10", "--1"])
def test_malformed_numbers(read, word):
    with pytest.raises(ValueError, match="is not a number"):
        read(before("RHS", f" z cost {word}"))


def test_objective_constant_is_the_negated_right_hand_side(read):
    assert read(before("BOUNDS", " rhs cost 8")).offset == -8


@pytest.mark.parametrize("header", ["OBJNAME cap", "OBJNAME\n    cap"])
def test_objname_chooses_the_objective(read, header):
    with pytest.warns(UserWarning, match="N row 'cost'"):
        p = read(before("ROWS", header).replace("L  cap", "N  cap"))
    assert (p.c.tolist(), p.offset, p.row_names) == ([2, -4], -5, ("débit",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (before("COLUMNS", " N a\n N b"), r"line 6: N row 'a'.*dropped \(1 more"),
        (before("RHS", " y cap 9"), "line 10: the column repeats row 'cap'"),
        (before("BOUNDS", " rhs cap 9"), "line 12: RHS repeats row 'cap'"),
        (before("BOUNDS", " other cap 9"), "line 12: only the first RHS set"),
        (before("BOUNDS", "RANGES\n rng cost 1"), "line 13: the range on N row"),
        (before("ENDATA", " UP other x 1"), "line 14: only the first BOUNDS set"),
        (with_bounds("UP b y 1;UP b y 7"), "line 13: this bound of 'y' is replaced"),
        (MODEL + "more\n", "line 15: the text after ENDATA"),
        ("*SENSE:Maximize\nOBJSENSE MIN\n" + MODEL, "line 1: OBJSENSE overrules this comment"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_discarded_is_reported(read, text, message):
    with pytest.warns(UserWarning, match=message) as caught:
        assert content(read(text)) == CONTENT
    assert [warning.filename for warning in caught] == [__file__]


def test_a_negative_upper_bound_alone_removes_the_lower(read):
    with pytest.warns(UserWarning, match="line 13: 'y' has a negative upper bound"):
        p = read(with_bounds("UP b y -1"))
    assert (p.lower[1], p.upper[1]) == (-inf, -1)


@pytest.mark.parametrize(("comment", "maximize"), [("Maximize", True), ("Minimize", False)])
def test_the_sense_in_a_comment_as_pulp_writes_it(read, comment, maximize):
    assert read(f"*SENSE:{comment}\n{MODEL}").maximize is maximize


@pytest.mark.parametrize(
    ("entry", "name", "bounds"),
    [
        ("UP b z 3", "z", (0, 3)),
        ("FR b z", "z", (-inf, inf)),
        ("LO b z -1;UP b z 2", "z", (-1, 2)),
        ("UP b         z 1       4", "z 1", (0, 4)),
    ],
)
def test_a_variable_that_only_bounds_declares(read, entry, name, bounds):
    with pytest.warns(UserWarning, match=f"line 13: column '{name}' is declared only in BOUNDS$"):
        p = read(with_bounds(entry))
    assert (p.col_names, p.c[2], p.A[:, [2]].nnz) == (("x", "y", name), 0, 0)
    assert (p.lower[2], p.upper[2]) == bounds


def test_integer_markers(read):
    text = edited("COLUMNS\n", "COLUMNS\n MARKER 'MARKER' 'INTORG'\n")
    text = text.replace("RHS\n", " M 'MARKER' 'INTEND'\n z cap 1\nRHS\n")
    with pytest.raises(ValueError, match=r"line 8: .*integer variables; relax=True"):
        read(text)
    with pytest.warns(UserWarning, match="integer column 'x' has no bounds"):
        assert read(text, relax=True).upper.tolist() == [1, 7, inf]


REFUSALS = {
    "empty": "",
    "line 1: .*is this an MPS or LP file": "a,b\n1,2\n",
    "line 1: binary data": b"\x7fELF\2\1\1\0\0\0",
    "line 13: .*truncated": edited("ENDATA\n", ""),
    "line 9: .*truncated": MODEL[: MODEL.index("p       -4")],
    "damaged or truncated.*ended": gzip.compress(MODEL.encode())[:-4],
    "damaged or truncated.*CRC": gzip.compress(MODEL.encode())[:-8] + bytes(8),
    "line 14: quadratic": before("ENDATA", "QUADOBJ\n x x 1"),
    "line 16: quadratic": MODEL + "NAME\nQSECTION\n x x 1\nENDATA\n",
    "line 14: special ordered": before("ENDATA", "SOS"),
    "line 10: the marker 'SOSORG'": before("RHS", " s 'MARKER' 'SOSORG'"),
    "line 14: 'EXTRA' is not a section": before("ENDATA", "EXTRA"),
    "line 12: RHS already began": before("BOUNDS", "RHS"),
    "line 1: ENDATA needs": "ENDATA\n",
    "line 2: OBJSENSE must be": before("ROWS", "OBJSENSE UP"),
    "line 3: OBJSENSE has no value": before("ROWS", "OBJSENSE"),
    "line 2: OBJNAME 'cap' is not an N row": before("ROWS", "OBJNAME cap"),
    "line 6: 'X' is not a row type": before("COLUMNS", " X r"),
    "line 6: row 'cap' is declared twice": before("COLUMNS", " E cap"),
    "line 10: row 'r' is not declared": before("RHS", " y r 1"),
    "line 10: expected a column": before("RHS", " y cap 1 cost"),
    "line 7: '1,5' is not a number": edited("1.5", "1,5"),
    "line 7: '1_5' is not a number": edited("1.5", "1_5"),
    "line 7: 'nan' is not a number": edited("1.5", "nan"),
    "line 9: the coefficient '1e999'": edited("-4", "1e999"),
    "line 11: no finite value": edited("     6", "     1e30"),
    "line 12: the objective's constant": before("BOUNDS", " rhs cost inf"),
    "line 13: semi-continuous": with_bounds("SC b y 1"),
    "line 13: .*relax=True": with_bounds("BV b y"),
    "line 13: 'XX' is not a bound type": with_bounds("XX b y 1"),
    "line 14: column 'b' is not declared": with_bounds("UP b x 1;UP b 1"),
    "line 13: the UP bound of 'y' has no value": with_bounds("UP b y"),
    "line 13: no finite value": with_bounds("LO b y 1e20"),
    "line 2: longer than the limit": before("ROWS", "*" * (_limits.MAX_LINE + 1)),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(read, message):
    with pytest.raises(ValueError, match=f"^.*model: .*{message}.*$"):
        read(REFUSALS[message])


@pytest.mark.parametrize("filler", ["\n", f"{'*':1023}\n", " y cap 1\n"], ids=len)
def test_endless_filler_is_refused_early(read, filler):
    start, mebibyte = MODEL[: MODEL.index("RHS")], filler * (2**20 // len(filler))
    with pytest.raises(ValueError, match="exceed the limit of 16 MiB"):
        read(gzip.compress(start.encode()) + gzip.compress(mebibyte.encode()) * 1000)


def test_endless_repeats_in_a_model_with_room_for_them_are_refused_early(read):
    rows, entries = (
        "".join(map(form.format, range(20_000))) for form in (" L r{}\n", " x{0} r{0} 1\n")
    )
    start = f"ROWS\n{rows}COLUMNS\n{entries}"
    with pytest.raises(ValueError, match=r"line \d{6}: repeats exceed the limit"):
        read(gzip.compress(start.encode()) + gzip.compress(b" x0 r0 1\n" * 2**17) * 1000)


@pytest.mark.parametrize("compress", [bytes, lzma.compress])
def test_size_limit(read, compress, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_SIZE", 100)
    with pytest.raises(ValueError, match="content exceeds the limit"):
        read(compress(MODEL.encode()))
