"""Builds or finds each engine, the first time that it is needed."""

import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from .paths import PEERS, PEERS_TARGET, ROOT, TARGET, VENV

CLINGO = ("clingo==5.8.3",)
DUCKDB = ("duckdb==2.0.1", "tpchgen-cli==4.0.0")


def _succeeds(*command: str | Path) -> bool:
    # Standard output is kept for the report.
    return subprocess.run(command, stdout=sys.stderr, check=False).returncode == 0


@cache
def _build(package: Path, target: Path) -> Path:
    if not shutil.which("cargo"):
        sys.exit("cargo is missing: install Rust from https://rustup.rs")
    if not _succeeds("cargo", "build", "--release", "--manifest-path", package / "Cargo.toml", "--target-dir", target):
        sys.exit(f"{package} did not build")
    return target / "release"


def product() -> Path:
    """The release build of this checkout."""
    return _build(ROOT, TARGET) / "tertium"


def peer(name: str) -> Path:
    """One binary of the peers' package."""
    return _build(PEERS, PEERS_TARGET) / name


@cache
def python_with(packages: tuple[str, ...]) -> Path | None:
    """This interpreter if it has these versions, else one in a virtual environment, or `None` if pip fails."""
    private = VENV / "bin" / "python"
    pins = [package.split("==") for package in packages]
    probe = f"from importlib.metadata import version; assert all(version(name) == pin for name, pin in {pins})"
    for python in (Path(sys.executable), private):
        if python.exists() and subprocess.run([python, "-c", probe], capture_output=True, check=False).returncode == 0:
            return python
    install: tuple[str | Path, ...] = (private, "-m", "pip", "install", "--quiet", *packages)
    return private if _succeeds(sys.executable, "-m", "venv", VENV) and _succeeds(*install) else None
