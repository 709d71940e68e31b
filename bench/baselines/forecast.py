"""Forecasts each trial with Prophet or statsforecast, and counts the CPU time of that alone."""

# mypy: disable-error-code="import-not-found, import-untyped"
import json
import logging
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from prophet import Prophet
from statsforecast.models import MSTL, AutoETS
from usage import report_usage

Json = dict[str, Any]

# statsforecast advises MSTL for seasons that are too long for exponential smoothing.
LONGEST_ETS_SEASON = 24


def with_prophet(trial: Json, _data_set: Json) -> Json:
    history = pd.DataFrame({"ds": pd.to_datetime(trial["times"], unit="ms"), "y": trial["values"]})
    future = pd.DataFrame({"ds": pd.to_datetime(trial["heldTimes"], unit="ms")})
    rows = Prophet().fit(history).predict(future)
    return {
        "value": list(rows.yhat),
        "lower": list(rows.yhat_lower),
        "upper": list(rows.yhat_upper),
    }


def with_statsforecast(trial: Json, data_set: Json) -> Json:
    frequency, season = data_set["frequency"], data_set["season"]
    history = pd.Series(trial["values"], pd.to_datetime(trial["times"], unit="ms"), dtype=float)
    history = history.asfreq(frequency).interpolate()
    held = pd.to_datetime(trial["heldTimes"], unit="ms")
    future = pd.date_range(history.index[-1], held[-1], freq=frequency)[1:]
    model = AutoETS(season) if season <= LONGEST_ETS_SEASON else MSTL(season)
    answer = model.forecast(y=history.to_numpy(), h=len(future), level=[80])
    rows = pd.DataFrame({name: np.asarray(cells) for name, cells in answer.items()}, future)
    rows = rows.loc[held]
    return {"value": list(rows["mean"]), "lower": list(rows["lo-80"]), "upper": list(rows["hi-80"])}


def cpu_ms() -> float:
    """With that of child processes: Prophet fits in one."""
    return 1000 * sum(os.times()[:4])


def main(peer: str, path: Path) -> None:
    logging.disable(logging.WARNING)
    np.random.seed(1)
    forecast = {"Prophet": with_prophet, "statsforecast": with_statsforecast}[peer]
    answers = []
    for data_set in json.loads(path.read_text()):
        start = cpu_ms()
        bands = [forecast(trial, data_set) for trial in data_set["trials"]]
        answers.append({"bands": bands, "cpuMs": cpu_ms() - start})
    print(json.dumps(answers))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
    report_usage()
