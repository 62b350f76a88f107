"""Direct factorizations of the whole Newton system."""
