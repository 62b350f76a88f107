"""The kernels that `regipm.verdict` calls."""
