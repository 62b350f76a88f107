"""The kernels that `regipm.linalg` calls."""
