"""The functions at the top of the package that wrap `solve`, and the checks of their arguments."""
