"""The task that clusters one period. The daily and plan flows map it over all periods."""

from bikezones.clustering.parameters import Parameters
from bikezones.clustering.solve import Baseline, Solution
from bikezones.tasks.day.periods import Period, cluster
from bikezones.tasks.steps.wrapping import named_task


@named_task("cluster {period.start:%H:%M}")
def cluster_period(period: Period, parameters: Parameters, baseline: Baseline | None = None) -> Solution:
    return cluster(period, parameters, baseline)
