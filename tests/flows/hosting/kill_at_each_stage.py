"""For N = 1, 2, ...: copy ./before to ./killed-N, and SIGKILL a backfill into it at its Nth stage.

A stage is a step of the flow, or the moment before a file is renamed into place. Each backfill is a
fork of this process, so that the imports and the compiled code are loaded only once.
"""

import gc
import itertools
import logging
import os
import shutil
import signal
import sys

import bikezones.flows.backfill  # noqa: F401
from bikezones.cli.main import run_command
from bikezones.clustering import cluster
from tests.plain_flows import plain_flows

# These tables are written in the same way as `assignments`, so killing there would test nothing new.
SKIPPED_TABLES = ("stations", "od_flows", "cluster_kpis", "period_kpis", "rejects", "similarity")


def die_at(stage):
    stages = itertools.count(1)

    def reach(name):
        if next(stages) == stage:
            print(name, flush=True)
            os.kill(os.getpid(), signal.SIGKILL)
        return True

    def on_event(event, arguments):
        if (
            event == "os.rename"
            and "killed-" in str(arguments[1])
            and not any(t in str(arguments[1]) for t in SKIPPED_TABLES)
        ):
            reach(arguments[1])

    sys.addaudithook(on_event)
    logging.getLogger("bikezones").addFilter(lambda record: reach(record.getMessage()))


cluster([(1, 2, 1)])  # Loads the kernels.
gc.freeze()
for stage in itertools.count(1):
    shutil.copytree("before", f"killed-{stage}")
    if (child := os.fork()) == 0:
        die_at(stage)
        with plain_flows():
            os._exit(run_command(["backfill", "dumps", "--warehouse", f"killed-{stage}"]))
    if (code := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
        sys.exit(code)
