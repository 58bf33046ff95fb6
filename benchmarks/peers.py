"""Environments of their own for the peer tools, and the place of the real data."""

import os
import subprocess
import sys
from pathlib import Path

from platformdirs import user_cache_path

ONE_CORE = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)


def peer_python(name: str, *requirements: str) -> Path:
    """The interpreter of a cached environment that has the requirements, from PyPI."""
    folder = user_cache_path("focibase-benchmarks") / name
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, folder], check=True)
    install = ["uv", "pip", "install", "--quiet", "--python", str(python), *requirements]
    subprocess.run(install, check=True)
    return python


def data_folder() -> Path:
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FOCIBASE_TEST_DATA", default))
    if not folder.is_dir():
        sys.exit(f"No real data at {folder}. Set FOCIBASE_TEST_DATA to its folder.")
    return folder.resolve()
