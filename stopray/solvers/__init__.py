"""Small interfaces over Gurobi, SCIP and HiGHS."""
