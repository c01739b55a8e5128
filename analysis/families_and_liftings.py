"""Which cut family and lifting do best, and whether the lead over each rival is real.

python analysis/families_and_liftings.py results/families.nc profile.pdf
"""

import sys

import pandas as pd

import stopray

BY = ["cut_family", "lifting"]

dataset = stopray.open_results(sys.argv[1])
table = stopray.summary_table(dataset, by=BY).sort_values(["Opt", "SGM"], ascending=[False, True])
print(table.round(2).to_string(index=False))

best, *rivals = table[table.Pending < table["#"]][BY].to_dict("records")
duels = pd.concat([stopray.compare(dataset, best, rival) for rival in rivals])
print("\n" + duels.round(3).to_string(index=False))

stopray.plot(dataset, "profile", by=BY).savefig(sys.argv[2])
