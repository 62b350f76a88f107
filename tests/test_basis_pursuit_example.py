import runpy
from pathlib import Path


def test_the_demo_recovers_the_signal(capsys):
    demo = runpy.run_path(Path(__file__).parents[1] / "examples" / "basis_pursuit.py")
    assert demo["error"] < 1e-6
    assert "status: optimal" in capsys.readouterr().out
