from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the Chao instances and their known optima."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "chao").is_dir():
        pytest.skip("the Chao instances are not in ../shared")
    return folder
