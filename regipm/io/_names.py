"""What the text formats share about names."""

from collections.abc import Sequence

from regipm.problem import Problem


def names_of(problem: Problem) -> tuple[Sequence[str], Sequence[str]]:
    """Those of the rows and of the columns, numbered if the problem has none."""
    rows = problem.row_names or [f"R{i}" for i in range(problem.shape[0])]
    return rows, problem.col_names or [f"C{j}" for j in range(problem.shape[1])]


def more_like_it(count: int) -> str:
    """The end of a warning that names only the first of its cases."""
    return f" ({count:,} more like it)" if count else ""
