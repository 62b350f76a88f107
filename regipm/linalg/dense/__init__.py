"""The normal equations of a dense matrix: the precision ladder, and preconditioned CG."""
