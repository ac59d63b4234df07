import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "benchmarks" / "paper.py"


def test_the_reproduction_draws_and_resumes(tmp_path):
    command = [sys.executable, SCRIPT, tmp_path, "--quick", "--only", "convergence", "-o", tmp_path]
    first = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert first.count(": RE") == 12 and (tmp_path / "convergence.png").exists()
    (tmp_path / "fits" / "convergence_default_ALS-TG_2_0.1_quick.json").unlink()
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.count(": RE") == 1
