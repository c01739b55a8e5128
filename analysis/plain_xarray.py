"""Slicing a dataset with nothing but xarray.

python analysis/plain_xarray.py results/families.nc
"""

import sys

import xarray as xr

dataset = xr.load_dataset(sys.argv[1])
solved = dataset.status == "optimal"

print("instances solved")
print(solved.sum("instance").to_series().to_string())

print("\nmean seconds over the solved instances, by group")
print(dataset.runtime.where(solved).groupby("group").mean().to_series().round(2).to_string())

print("\nthe best expected profit that any configuration found")
others = [name for name in dataset.objective.dims if name not in ("alpha", "instance")]
print(dataset.objective.max(others).to_pandas().T.round(3).head(10))
