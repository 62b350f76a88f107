"""The kernels that `regipm.ipm` calls."""
