"""The kernels that `regipm.finish` calls."""
