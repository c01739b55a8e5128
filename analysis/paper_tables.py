"""Every table of the paper, ours above the published figures.

    python analysis/paper_tables.py results [text|markdown|csv|latex]

It reads the datasets of sweeps/ubf.toml, families.toml, alpha.toml and formulations.toml.
"""

import sys
from pathlib import Path

import stopray
from stopray.report.formats import FORMATS

CONFIGURATION = ["cut_family", "lifting"]
TABLES = [
    ("UBFs, by group", "ubf", ["group", "ubf"], {}),
    ("UBFs, all instances", "ubf", ["ubf"], {}),
    ("Small instances", "families", CONFIGURATION, {"group": "small"}),
    ("Medium instances", "families", CONFIGURATION, {"group": "medium"}),
    ("Large instances", "families", CONFIGURATION, {"group": "large"}),
    ("All instances", "families", CONFIGURATION, {}),
    ("Alpha", "alpha", ["alpha"], {}),
    ("2ILM against 3ILM", "formulations", ["group", "method"], {}),
]

folder, style = Path(sys.argv[1]), FORMATS[sys.argv[2] if len(sys.argv) > 2 else "text"]
for title, sweep, by, where in TABLES:
    try:
        dataset = stopray.open_results(folder / f"{sweep}.nc")
        table = stopray.summary_table(dataset, by, where, paper=True)
    except stopray.InputError as error:
        print(f"skipping '{title}': {error}", file=sys.stderr)
    else:
        print(f"{title}\n\n{style(table)}\n")
