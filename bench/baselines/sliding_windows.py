"""Scores a linear model on sliding windows, with Beam: sliding_windows.py MODEL SLICES

Each slice of time gets a process of its own, with Beam's runner in it. That uses every core, with
none of the traffic between workers, and with no server: Beam's cannot be kept to loopback.
"""

# mypy: disable-error-code="import-not-found, import-untyped"
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
from typing import Any

import apache_beam as beam
import numpy as np
import orjson
from apache_beam.transforms.window import SlidingWindows, TimestampedValue
from apache_beam.utils.timestamp import Timestamp
from usage import report_usage

Json = dict[str, Any]
# An input's place in the model, a time and a value. The type lets Beam pick its fast coders.
Reading = tuple[int, int, float]


def parse(line: bytes, places: dict[str, int]) -> Any:
    row = orjson.loads(line)
    reading = (places[row["metric"]], row["ts"], float(row["value"]))
    # Beam's windows hold their start, and Millrace's their end.
    return TimestampedValue((0, reading), Timestamp(micros=1000 * (row["ts"] - 1)))


def score(
    group: tuple[int, Iterable[Reading]], model: Json, window: Any = beam.DoFn.WindowParam
) -> Iterator[Json]:
    """Each cell is its input's latest reading. A window with an empty cell gives no row."""
    end = window.end.micros // 1000
    weights = model["weights"]
    instants = end - 1000 * np.arange(weights.shape[1])[::-1]
    places, times, values = map(np.array, zip(*group[1]))
    order = np.lexsort((times, places))
    places, times, values = places[order], times[order], values[order]

    # One sorted key for place and time, so that one search fills the whole window.
    wanted = np.arange(len(weights))[:, None]
    latest = np.searchsorted((places << 44) + times, (wanted << 44) + instants, "right") - 1
    is_current = (places[latest] == wanted) & (instants - times[latest] < model["max_age_ms"])
    if latest.min() >= 0 and is_current.all():
        value = float(np.vdot(weights, values[latest]))
        yield {"metric": model["name"], "ts": end, "value": value}


def run(model: Json, part: Json) -> None:
    places = {name: place for place, name in enumerate(model["inputs"])}
    as_bytes = beam.coders.BytesCoder()
    with beam.Pipeline("FnApiRunner", argv=[]) as pipeline:
        _ = (
            pipeline
            | beam.io.ReadFromText(part["source"], coder=as_bytes)
            | beam.Map(parse, places).with_output_types(tuple[int, Reading])
            | beam.WindowInto(SlidingWindows(model["window_s"], model["step_s"]))
            # Beam runs a combiner before the shuffle too, which makes it faster than GroupByKey.
            | beam.CombinePerKey(beam.combiners.ToListCombineFn())
            | beam.FlatMap(score, model)
            | beam.Filter(lambda row: part["start"] < row["ts"] <= part["end"])
            | beam.Map(orjson.dumps)
            | beam.io.WriteToText(part["sink"], shard_name_template="", coder=as_bytes)
        )


if __name__ == "__main__":
    given, slices = (orjson.loads(Path(path).read_bytes()) for path in sys.argv[1:])
    given["weights"] = np.array(given["weights"])
    with ProcessPoolExecutor(len(slices)) as pool:
        list(pool.map(run, repeat(given), slices))
    report_usage()
