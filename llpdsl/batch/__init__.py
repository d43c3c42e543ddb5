"""Many scenarios over one data set, solved on a Dask cluster.

for record in solve_many(model, [{"inputs": {"s": 1}}, {"inputs": {"s": 2}}], files=["roads.gr"]):
    print(record["scenario"], record["status"])
"""

from llpdsl.batch.dispatch import solve_many
from llpdsl.batch.scenario import read_scenarios

__all__ = ["read_scenarios", "solve_many"]
