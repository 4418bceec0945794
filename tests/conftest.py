import os
from pathlib import Path

# The matrices here are small: threads only fight with each other and with the other test workers.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Many tests start Python, and each would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def root():
    """The top folder of the repository."""
    return ROOT


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's measurements, which are not part of this repository."""
    folder = Path(os.environ.get("TWIN_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the measured data are absent; set TWIN_DATA to their folder")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the `twin` command in this process; gives the exit code, the output and the error output."""
    from twin.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
