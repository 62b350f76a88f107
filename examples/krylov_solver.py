"""A `linear_solver` of one's own: SciPy's conjugate gradients on the normal equations."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

import regipm


class ConjugateGradients:
    """Solves -d x + A' y = f and A x + e y = g by eliminating x, without forming a matrix."""

    def __init__(self, A):
        self.A, self.squares = A, A * A

    def factor(self, d, e):
        A, shape = self.A, (len(e), len(e))
        diagonal = self.squares @ (1 / d) + e
        self.d = d
        self.normal = LinearOperator(shape, lambda y: A @ (A.T @ y / d) + e * y, dtype=float)
        self.jacobi = LinearOperator(shape, lambda r: r / diagonal, dtype=float)

    def solve(self, f, g, tol):
        steps = []
        rhs = g + self.A @ (f / self.d)
        y, _ = cg(self.normal, rhs, rtol=0, atol=tol, M=self.jacobi, callback=steps.append)
        self.iterations = len(steps)
        return (self.A.T @ y - f) / self.d, y


rng = np.random.default_rng(0)
A = rng.standard_normal((40, 300))
c = A.T @ rng.standard_normal(40) + rng.random(300)
problem = regipm.Problem.standard(c, A, A @ rng.random(300))

result = regipm.solve(problem, linear_solver=ConjugateGradients)
print(result)
print(sum(record.cg_iterations for record in result.history), "steps of conjugate gradients")
