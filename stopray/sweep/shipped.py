"""The sweep specs, the Slurm scripts and the example plug-ins that come with stopray."""

from pathlib import Path

from stopray.files import write_atomically

_IN_WHEEL = Path(__file__).with_name("shipped_files")
_IN_CHECKOUT = Path(__file__).resolve().parents[2]
_FOLDERS = {"sweeps": "sweeps/*.toml", "slurm": "slurm/*.sbatch", "examples": "examples/*.*"}


def copy_shipped(folder: Path) -> dict[Path, bool]:
    """Write the files that the folder lacks. Returns each path, and whether it was written."""
    written = {}
    for name, pattern in _FOLDERS.items():
        for source in sorted((_IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT).glob(pattern)):
            path = folder / name / source.name
            written[path] = not path.exists()
            if written[path]:
                write_atomically(path, source.read_bytes())
    return written
