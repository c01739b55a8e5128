"""Whether the rows of a table, or the series of a plot, rest on the same cells."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def is_shared(cells: pd.DataFrame, rows: Sequence[str], unit: Sequence[str]) -> pd.Series:
    """For each cell: whether every row that it is comparable with has its unit too.

    A row is a value of the columns `rows`, and a unit one of `unit`, such as an instance and a
    seed. Rows that have no unit in common, even by way of others, are about different things.
    """
    if not rows or cells.empty:
        return pd.Series(True, cells.index)
    row, own = (numbered(cells, names) for names in (rows, unit))
    count = row.max() + 1
    size = count + own.max() + 1
    links = sparse.coo_array((np.ones(len(row)), (row, count + own)), shape=(size, size)).tocsc()
    family = connected_components(links, directed=False)[1]
    having = np.diff(links.indptr)[count + own]
    return pd.Series(having == np.bincount(family[:count])[family[row]], cells.index)


def numbered(cells: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    return cells.groupby(list(dict.fromkeys(names)), dropna=False, sort=False).ngroup().to_numpy()
