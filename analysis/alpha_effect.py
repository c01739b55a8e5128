"""What reliability costs in profit, and what it does to the solver.

python analysis/alpha_effect.py results/alpha.nc alpha.pdf
"""

import sys

import stopray

dataset = stopray.open_results(sys.argv[1])
print(stopray.summary_table(dataset, by="alpha").round(2).to_string(index=False))

# Compare like with like: only the instances that are done at every alpha.
profit = dataset.objective.max(
    [d for d in dataset.objective.dims if d not in ("alpha", "instance")]
)
total = profit.dropna("instance").sum("instance").sortby("alpha")
print("\nprofit given up against the lowest alpha (%)")
print((100 * (1 - total / total[0])).to_series().round(2).to_string())

stopray.plot(dataset, "alpha", by="group").savefig(sys.argv[2])
