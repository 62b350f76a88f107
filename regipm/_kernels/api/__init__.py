"""The kernels that `regipm._api` calls."""
