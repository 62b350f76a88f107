import pytest

from regipm._kernels.team import Team


@pytest.fixture(params=[1, 2, 3], ids="{} threads".format)
def team(request, as_in_a_solve):
    team = Team(request.param)
    yield team
    team.close()
