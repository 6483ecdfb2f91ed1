"""Where the benchmark finds its sources and keeps what it makes."""

from pathlib import Path

BENCHES = Path(__file__).resolve().parents[1]
ROOT = BENCHES.parent
PROGRAMS = BENCHES / "programs"
PEERS = BENCHES / "peers"
TARGET = ROOT / "target"
PEERS_TARGET = TARGET / "peers"
INPUTS = TARGET / "bench" / "inputs"
VENV = TARGET / "bench" / "venv"
