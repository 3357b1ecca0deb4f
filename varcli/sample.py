"""Where the bundled sample is."""

import itertools
import os
from pathlib import Path


def sample_path() -> Path:
    """The sample's path: inside the package when installed from a wheel, beside it in a clone."""
    package = Path(__file__).resolve().parent
    installed = package / "sample_data" / "prices.csv"
    return installed if installed.exists() else package.parent / "sample_data" / "prices.csv"


def copy_sample(folder: Path) -> Path:
    """A copy that outlives this install, under a name that overwrites nothing."""
    content = sample_path().read_bytes()
    names = (f"sample_prices{f'_{number}' * (number > 1)}.csv" for number in itertools.count(1))
    for target in map(folder.joinpath, names):
        if not os.path.lexists(target):
            target.write_bytes(content)
        if target.is_file() and target.read_bytes() == content:
            break
    return target
