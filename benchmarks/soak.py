"""Solve awkward instances in random configurations, and hold each result against an exact judge.

python benchmarks/soak.py --minutes 10 [--seed FIRST] [--set method=bp ...]
                          [--scheduled | --narrowed] [--family FILE] [--delayed]

Each failing input is saved, with the command that solves it again.
"""

import argparse
import sys
import time
from collections import Counter
from itertools import count
from pathlib import Path

from stopray.methods.settings import parse_setting
from stopray.plugins.reading import read_plugins
from stopray.trials.saving import save_case
from stopray.trials.trial import DRAWN, run_narrowed_trial, run_scheduled_trial, run_trial


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, required=True)
    parser.add_argument("--seed", type=int, default=0, help="of the first trial")
    parser.add_argument("--times", choices=["metric", "other"], help="default: both")
    parser.add_argument("--set", nargs="*", default=[], metavar="KEY=VALUE", help="not drawn")
    parser.add_argument("--scheduled", "--forced", action="store_true", help="bp, in random steps")
    parser.add_argument("--narrowed", action="store_true", help="ILMs, forcing envelope and fixing")
    parser.add_argument("--family", metavar="FILE", help="a plug-in, for the ILMs' cut family")
    parser.add_argument("--delayed", action="store_true", help="a shared delay in every trial")
    parser.add_argument("--out", type=Path, default=Path("results/soak"))
    options = parser.parse_args()
    fixed = dict(parse_setting(*pair.split("=", 1)) for pair in options.set)
    fixed |= {"common_deviation": DRAWN} if options.delayed else {}
    files = {"cut_family.own": options.family} if options.family else {}
    if files:
        fixed |= {"cut_family": "own", "plugins": read_plugins(files)}
    metric = options.times and options.times == "metric"

    solves, faults, end = Counter[str](), 0, time.monotonic() + 60 * options.minutes
    deeds, run = Counter[str](), run_narrowed_trial if options.narrowed else run_trial
    for seed in count(options.seed):
        trial = (run_scheduled_trial if options.scheduled else run)(seed, metric=metric, **fixed)
        solves += trial.solves
        deeds += trial.deeds
        for number, (fault, case, settings) in enumerate(trial.faults):
            if settings.pop("plugins", None):
                settings |= {f"plugins.{key}": file for key, file in files.items()}
            command = save_case(options.out / f"{seed}-{number}.json", fault, case, settings)
            print(f"seed {seed}: {fault}\n  {command}", flush=True)
            faults += 1
        if time.monotonic() >= end:
            break
    for name, number in sorted(solves.items()):
        print(f"{number:>8}  {name}")
    for deed, number in sorted(deeds.items()):
        print(f"{number:>8}  of those {deed}")
    print(f"{solves.total()} solves, {faults} faults, seeds {options.seed} to {seed}")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
