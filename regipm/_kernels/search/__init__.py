"""The kernels that `regipm.search` calls."""
