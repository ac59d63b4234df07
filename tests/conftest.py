from pathlib import Path

import pytest

from tnet.cli import main

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not DATA.is_dir():
        pytest.skip("needs the real data in ../shared/data, which is not part of the project")
    return DATA


@pytest.fixture
def run(capsys):
    """Run the command line in this process; returns (exit status, stdout, stderr)."""

    def call(*arguments):
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return call
