"""Trains Keras models on windows, converts them to ONNX, and writes TensorFlow's own answers.

Usage: onnx_keras_models.py FOLDER. It writes readings.csv, and NAME.onnx and NAME.json for each.
Run it in FOLDER, with the manual's sample there as keras_sample.py.
"""

# mypy: disable-error-code="import-not-found, import-untyped"

import json
import runpy
import sys
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
import tf2onnx

FOLDER = Path(sys.argv[1])
START_MS = 1_700_000_000_000
SECONDS = 400
CELLS = 30
STEP_S = 10


def export(name: str, layers: list[Any], windows: Any, ends: list[int]) -> None:
    model = keras.Sequential([keras.Input(windows.shape[1:]), *layers, keras.layers.Dense(1)])
    model.compile("sgd", "mse", run_eagerly=True)
    model.train_on_batch(windows, windows.mean(axis=(1, 2)))

    if name == "tensile":
        runpy.run_path("keras_sample.py", {"tf": tf, "tf2onnx": tf2onnx, "model": model})
    else:
        signature = [tf.TensorSpec((None, *windows.shape[1:]), tf.float32, name="window")]
        function = tf.function(lambda window: model(window), input_signature=signature)
        tf2onnx.convert.from_function(function, signature, output_path=f"{name}.onnx")

    values = model(windows).numpy()[:, 0].tolist()
    times = [START_MS + end * 1000 for end in ends]
    (FOLDER / f"{name}.json").write_text(json.dumps({"ts": times, "value": values}))


def main() -> None:
    keras.utils.set_random_seed(5)
    readings = np.round(np.random.default_rng(5).normal(size=(SECONDS + 1, 2)) * 64) / 64
    lines = [
        f"{START_MS + at * 1000},{speed},{heat}\n" for at, (speed, heat) in enumerate(readings)
    ]
    (FOLDER / "readings.csv").write_text("ts,speed,heat\n" + "".join(lines))

    ends = list(range(CELLS, SECONDS + 1, STEP_S))
    by_time = np.array([readings[end - CELLS + 1 : end + 1] for end in ends], dtype=np.float32)
    convolution = [
        keras.layers.Permute((2, 1)),
        keras.layers.Conv1D(4, 5, activation="relu"),
        keras.layers.Flatten(),
    ]
    export("convolution", convolution, by_time.transpose(0, 2, 1), ends)
    export("tensile", [keras.layers.LSTM(4)], by_time, ends)


if __name__ == "__main__":
    main()
