"""The kernels that `regipm.prepare` calls."""
