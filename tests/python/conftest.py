import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
os.environ["PYTHONPATH"] = os.pathsep.join(
    [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
)
os.environ["MPLBACKEND"] = "agg"

OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "MPI4PY_LIBMPI": "libmpi.so.40",
}
MPICH = {"MPI4PY_LIBMPI": "libmpi.so.12", "LD_LIBRARY_PATH": "."}
LAUNCHERS = {
    "alone": ([], {}),
    "openmpi": (["mpirun.openmpi", "--oversubscribe", "--bind-to", "none", "-n"], OPEN_MPI),
    "mpich": (["mpiexec.mpich", "-n"], MPICH),
    "mismatched": (["mpiexec.mpich", "-n"], OPEN_MPI),
}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def python(in_scratch):
    """Runs a script's text, or a list of the interpreter's arguments."""
    # Debian gives MPICH's library another name than mpi4py's wheel knows it by.
    Path("libmpi.so.12").symlink_to(next(Path("/usr/lib").glob("*/libmpich.so.12"), "missing"))

    def run(script, launcher="alone", ranks=2, code=0):
        if isinstance(script, str):
            Path("script.py").write_text(script)
            script = ["script.py"]
        words, settings = LAUNCHERS[launcher]
        command = [*words, *([str(ranks)] if words else []), sys.executable, *script]
        done = subprocess.run(
            command, env=os.environ | settings, capture_output=True, text=True, timeout=200
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def root():
    return ROOT
