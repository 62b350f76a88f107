"""The table that `verbose=True` prints."""

from regipm.result import Iteration, Result

_HEADER = (
    "iter         objective   primal     dual      gap       mu   step p/d    cg precision"
    "    lines  seconds"
)


def print_iteration(record: Iteration) -> None:
    if record.iteration == 1:
        print(_HEADER)
    notes = [record.phase] * (record.phase != "main") + ["fallback"] * record.fallback
    print(
        f"{record.iteration:4} {record.objective:17.9e} {record.primal_residual:8.1e} "
        f"{record.dual_residual:8.1e} {record.gap:8.1e} {record.mu:8.1e} "
        f"{record.primal_step:5.2f} {record.dual_step:4.2f} {record.cg_iterations:5} "
        f"{record.precision:<9} {record.lines:8} {record.seconds:8.3f}",
        *notes,
        flush=True,
    )


def print_summary(result: Result) -> None:
    print(
        f"{result.status}: objective {result.objective:.10g} after {result.iterations} "
        f"iterations in {result.seconds:.3g} s; {result.message}",
        flush=True,
    )
