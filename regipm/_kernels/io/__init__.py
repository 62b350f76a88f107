"""The kernels that `regipm.io` calls."""
