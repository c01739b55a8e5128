"""The sweep specs that come with stopray."""

from pathlib import Path

from stopray.files import write_atomically

_IN_WHEEL = Path(__file__).with_name("specs")
_IN_CHECKOUT = Path(__file__).resolve().parents[2] / "sweeps"


def copy_specs(folder: Path) -> dict[Path, bool]:
    """Write the specs that the folder lacks. Returns each path, and whether it was written."""
    written = {}
    for spec in sorted((_IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT).glob("*.toml")):
        path = folder / spec.name
        written[path] = not path.exists()
        if written[path]:
            write_atomically(path, spec.read_bytes())
    return written
