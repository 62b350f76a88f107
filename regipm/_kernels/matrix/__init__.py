"""The kernels that `regipm.matrix` calls."""
