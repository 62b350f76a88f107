"""Damaged files end in a problem or a one-line error. REGIPM_FUZZ_CASES lengthens the run."""

import bz2
import gzip
import io
import lzma
import os
import random
import re
import zipfile
from pathlib import Path

import pytest

import regipm

CASES = int(os.environ.get("REGIPM_FUZZ_CASES", 500))

MODEL = b"""\
NAME          FUZZ
OBJSENSE
    MAX
OBJNAME cost
ROWS
 N  spare
 N  cost
 L  cap
 E  mix 1
COLUMNS
    M         'MARKER'                 'INTORG'
    x         cost      1.5            cap       2
    M         'MARKER'                 'INTEND'
    y         mix 1     3D0            $ comment
              cap       -4
RHS
    rhs       cap       5              cost      6
RANGES
    rng       mix 1     -2
    rng       cap       1.000000000000000000000000000000000001
BOUNDS
 UP bnd       y         -7
 BV bnd       x
ENDATA
"""
WORDS = [*MODEL.split(), *b"1e999 -inf nan 1e20 -1e30 * $ FR MI FX LO G {} \xff \xc2\x85".split()]
LP_MODEL = b"""\
\\ A comment
Maximize
 gain: 1.5 x - y[1,2] + 2
Subject To
 cap: 2 x - 4e0 * y[1,2]
   + bin <= 5
 -1 <= x + 1 <= 3
 cap_upper~: x >= -inf
Bounds
 x free
 -1e30 <= bin <= 7
 y[1,2] = 1
Binary
 bin
End
"""
WORDS += [*LP_MODEL.split(), *b"[ ] ^ -> :: : st sos semi min 1e999 .".split()]


def damaged(rng, data):
    """`data` with a few bytes changed, or a few words or lines moved, lost or replaced."""
    if rng.random() < 0.05:
        return data[: rng.randrange(len(data))]
    unit = rng.choice([rb"(?s).", rb"\S+|\s+", rb".*\n|.+"])
    parts = re.findall(unit, data)
    for _ in range(rng.randint(1, 3)):
        k, other = rng.randrange(len(parts)), rng.choice(parts)
        choices = b"", other, other + parts[k], rng.choice(WORDS), rng.randbytes(1)
        parts[k] = rng.choice(choices)
    return b"".join(parts)


def text(rng):
    return damaged(rng, MODEL)


def lp_text(rng):
    return damaged(rng, LP_MODEL)


def container(rng):
    packers = gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)
    frozen = Path(__file__).with_name("version1_sparse.npz").read_bytes()
    utf16 = MODEL.decode().encode("utf-16")
    return damaged(rng, rng.choice([rng.choice(packers)(MODEL), utf16, frozen]))


def npz_member(rng):
    """An archive with valid checksums around a damaged array."""
    source = Path(__file__).with_name(f"version1_{rng.choice(['dense', 'sparse'])}.npz")
    result = io.BytesIO()
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(result, "w") as new:
        victim = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(rng, old.read(name)) if name == victim else old.read(name))
    return result.getvalue()


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("generate", [text, lp_text, container, npz_member])
def test_damage_gives_clear_errors(generate, tmp_path):
    path, refused = tmp_path / "damaged", 0
    cause = r"line \d+|empty" if generate in (text, lp_text) else ""
    for seed in range(CASES):
        path.write_bytes(generate(random.Random(seed)))
        try:
            regipm.read(path, relax=True)
        except ValueError as error:
            message, refused = str(error), refused + 1
            assert message.startswith(f"{path}: ") and re.search(cause, message), seed
            assert message.isprintable() and len(message) < len(str(path)) + 300, seed
    assert 0 < refused < CASES
