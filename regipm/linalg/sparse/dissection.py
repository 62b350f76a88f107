"""The nested dissection order, by METIS.

METIS cannot be interrupted, so a graph that would take it long goes to a process that can be ended.
That process runs this file, which therefore imports nothing of regipm.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

NODE, EDGE = 1.5e5, 8e3  # what each costs METIS, in the units of `costs`
_LONG = 3e10  # about a second
_POLL_SECONDS = 0.1


def nested_dissection(starts: Any, neighbours: Any, poll: Callable[[], None]) -> Any:
    """The nodes in the order of their elimination; None if no process could find it."""
    if NODE * len(starts) + EDGE * len(neighbours) <= _LONG:
        return _order(starts, neighbours)
    if not os.path.basename(sys.executable or "").lower().startswith("python"):
        return None  # it is a program that embeds Python
    with suppress(OSError), tempfile.TemporaryFile() as graph, tempfile.TemporaryFile() as order:
        np.concatenate([[len(starts)], starts, neighbours], dtype=np.int64).tofile(graph)
        graph.seek(0)
        command = [sys.executable, "-P", __file__]
        child = subprocess.Popen(command, stdin=graph, stdout=order, stderr=subprocess.DEVNULL)
        try:
            while child.poll() is None:
                time.sleep(_POLL_SECONDS)
                poll()
        finally:
            child.kill()
            child.wait()
        order.seek(0)
        found = np.fromfile(order, np.intc)
        return found if len(found) == len(starts) - 1 else None
    return None


def _order(starts: Any, neighbours: Any) -> Any:
    import pymetis  # only large models need it

    index = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(starts.astype(index), neighbours.astype(index))
    return np.array(pymetis.nested_dissection(graph)[0], np.intc)


if __name__ == "__main__":
    given = np.frombuffer(sys.stdin.buffer.read(), np.int64)
    sys.stdout.buffer.write(_order(*np.split(given[1:], given[:1])).tobytes())
