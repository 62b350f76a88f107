from collections.abc import Sequence

from regipm._kernels.team import Team
from regipm._types import Array, Index

def taken(arrays: Sequence[Array], index: Index, positions: Index, team: Team) -> Array: ...
