"""One-minute rollups in event time, with Bytewax: stream_rollups.py FOLDER PARTITION...

Each partition of the metrics gets a process of its own, so no reading crosses between processes.
"""

# mypy: disable-error-code="import-not-found, import-untyped"
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import repeat
from operator import itemgetter
from pathlib import Path
from typing import Any

import bytewax.operators as op
import orjson
from bytewax.connectors.files import FileSink, FileSource
from bytewax.dataflow import Dataflow
from bytewax.operators.windowing import EventClock, TumblingWindower, collect_window
from bytewax.run import cli_main
from usage import report_usage

Reading = dict[str, Any]

MINUTE_MS = 60_000
LATENESS = timedelta(seconds=30)
BATCH_LINES = 10_000
# Bytewax's windows hold their start, and Millrace's their end.
FIRST_START = datetime.fromtimestamp(0.001, UTC)


def parse(lines: list[str]) -> list[tuple[str, Reading]]:
    return [(reading["metric"], reading) for reading in map(orjson.loads, lines)]


def roll_up(window: tuple[str, tuple[int, list[Reading]]]) -> tuple[str, str]:
    metric, (number, readings) = window
    readings.sort(key=itemgetter("ts"))
    values = [reading["value"] for reading in readings]
    count, total = len(values), sum(values)
    mean = total / count
    row = {
        "metric": metric,
        "end": (number + 1) * MINUTE_MS,
        "count": count,
        "sum": total,
        "mean": mean,
        "min": min(values),
        "max": max(values),
        "first": values[0],
        "last": values[-1],
        "stddev": math.dist(values, [mean] * count) / math.sqrt(count - 1) if count > 1 else None,
    }
    return metric, orjson.dumps(row).decode()


def run(folder: Path, partition: Path) -> None:
    flow = Dataflow("rollups")
    lines = op.input("read", flow, FileSource(partition, batch_size=BATCH_LINES))
    clock = EventClock(lambda reading: datetime.fromtimestamp(reading["ts"] / 1000, UTC), LATENESS)
    minutes = TumblingWindower(timedelta(milliseconds=MINUTE_MS), FIRST_START)
    readings = op.flat_map_batch("parse", lines, parse)
    windows = collect_window("window", readings, clock, minutes, ordered=False)
    op.output("write", op.map("roll up", windows.down, roll_up), FileSink(folder / partition.name))
    cli_main(flow)


if __name__ == "__main__":
    out, *partitions = map(Path, sys.argv[1:])
    out.mkdir()
    with ProcessPoolExecutor(len(partitions)) as pool:
        list(pool.map(run, repeat(out), partitions))
    report_usage()
