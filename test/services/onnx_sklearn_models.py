"""Fits models, exports each to ONNX, and writes rows with the fitted model's own answers.

Usage: onnx_sklearn_models.py FOLDER. It writes NAME.onnx, NAME.csv and NAME.json for each.
Run it in FOLDER, with the manual's sample there as sklearn_sample.py.
"""

# mypy: disable-error-code="import-not-found, import-untyped"

import json
import runpy
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxmltools
import pandas as pd
import skl2onnx
from lightgbm import LGBMClassifier, LGBMRegressor
from onnxmltools.convert.common.data_types import FloatTensorType
from skl2onnx import to_onnx
from sklearn import ensemble, linear_model, naive_bayes, neural_network, svm, tree
from sklearn.base import is_classifier
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer
from sklearn.cross_decomposition import PLSRegression
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from xgboost import XGBClassifier, XGBRegressor

FOLDER = Path(sys.argv[1])
TRAINING_ROWS = 300
OPSETS = {"": 18, "ai.onnx.ml": 3}

random = np.random.default_rng(5)
# Sixty-fourths are the same number in single and double precision, and as text.
X = np.round(random.normal(size=(600, 4)) * 64) / 64
AMOUNT = X @ [1.5, -1, 0.5, 0] + np.sin(X[:, 3]) + random.normal(size=len(X)) / 4
POSITIVE = np.exp(AMOUNT / 3)
IS_HIGH = (AMOUNT > 0).astype(np.int64)
GRADE = np.array(["scrap", "rework", "good"])[np.digitize(AMOUNT, [-1, 1])]
WITH_HOLES = np.where(random.random(X.shape) < 0.15, np.nan, X)


def answers(model: Any, rows: Any) -> dict[str, list[Any]]:
    predicted = model.predict(rows)
    columns = {"prediction": predicted.reshape(len(rows), -1)[:, 0].tolist()}
    if predicted.ndim == 2:
        columns |= {f"variable[{at}]": it.tolist() for at, it in enumerate(predicted.T)}
    if is_classifier(model) and hasattr(model, "predict_proba"):
        for name, column in zip(model.classes_, model.predict_proba(rows).T):
            columns[f"probability({name})"] = column.tolist()
    return columns


def save(name: str, exported: Any, rows: Any, expected: dict[str, list[Any]]) -> None:
    (FOLDER / f"{name}.onnx").write_bytes(exported.SerializeToString())
    if isinstance(rows, np.ndarray):
        rows = pd.DataFrame(rows.astype(np.float64), columns=["speed", "heat", "load", "flow"])
    rows.to_csv(FOLDER / f"{name}.csv", index=False)
    (FOLDER / f"{name}.json").write_text(json.dumps(expected, allow_nan=False))


def export(name: str, model: Any, target: Any, rows: Any = X, doubles: bool = True) -> None:
    """`doubles` is false where the converter or the runtime has only single precision."""
    model.fit(rows[:TRAINING_ROWS], target[:TRAINING_ROWS])
    unseen = rows[TRAINING_ROWS:]
    for precision, dtype in [("single", np.float32), ("double", np.float64)][: 1 + doubles]:
        exported = to_onnx(model, unseen[:1].astype(dtype), target_opset=OPSETS)
        save(f"{name}-{precision}", exported, unseen, answers(model, unseen))


def export_families() -> None:
    export("linear", linear_model.LinearRegression(), AMOUNT)
    export("two-targets", linear_model.Ridge(), np.column_stack([AMOUNT, POSITIVE]))
    export("pls", PLSRegression(2), AMOUNT)
    export("logistic", linear_model.LogisticRegression(), GRADE)
    export("poisson", linear_model.PoissonRegressor(), POSITIVE)
    export("gamma", linear_model.GammaRegressor(), POSITIVE)
    layers = {"hidden_layer_sizes": (8, 4), "max_iter": 50, "random_state": 0}
    export("mlp", neural_network.MLPRegressor(**layers), AMOUNT)
    export("mlp-classes", neural_network.MLPClassifier(**layers), GRADE)
    export("bayes", naive_bayes.GaussianNB(), GRADE)
    export("bayes-counts", naive_bayes.MultinomialNB(), IS_HIGH, np.abs(X))
    export("k-means", KMeans(4, n_init=1, random_state=0), AMOUNT)
    export("imputed", make_pipeline(SimpleImputer(), linear_model.Ridge()), AMOUNT, WITH_HOLES)
    few = {"n_estimators": 20, "max_depth": 4, "random_state": 0}
    for name, model, target in [
        ("tree", tree.DecisionTreeRegressor(max_depth=6, random_state=0), AMOUNT),
        ("tree-classes", tree.DecisionTreeClassifier(max_depth=4, random_state=0), GRADE),
        ("forest", ensemble.RandomForestRegressor(**few), AMOUNT),
        ("forest-two", ensemble.RandomForestRegressor(**few), np.column_stack([AMOUNT, POSITIVE])),
        ("forest-classes", ensemble.RandomForestClassifier(**few), GRADE),
        ("extra-trees", ensemble.ExtraTreesClassifier(**few), IS_HIGH),
        ("boosting", ensemble.GradientBoostingRegressor(**few), AMOUNT),
        ("boosting-classes", ensemble.GradientBoostingClassifier(**few), IS_HIGH),
        ("svr", svm.SVR(), AMOUNT),
        ("svc", svm.SVC(), GRADE),
        ("svc-binary", svm.SVC(probability=True, random_state=0), IS_HIGH),
        ("linear-svc", svm.LinearSVC(), GRADE),
    ]:
        export(name, model, target, doubles=False)


def export_boosters() -> None:
    types = [("input", FloatTensorType([None, 4]))]
    few = {"n_estimators": 20, "max_depth": 4, "n_jobs": 1}
    for name, model, target, convert in [
        ("xgboost", XGBRegressor(**few), AMOUNT, onnxmltools.convert_xgboost),
        ("xgboost-classes", XGBClassifier(**few), IS_HIGH, onnxmltools.convert_xgboost),
        ("lightgbm", LGBMRegressor(**few, verbose=-1), AMOUNT, onnxmltools.convert_lightgbm),
        (
            "lightgbm-classes",
            LGBMClassifier(**few, verbose=-1),
            GRADE,
            onnxmltools.convert_lightgbm,
        ),
    ]:
        model.fit(WITH_HOLES[:TRAINING_ROWS], target[:TRAINING_ROWS])
        unseen = WITH_HOLES[TRAINING_ROWS:]
        save(f"{name}-single", convert(model, initial_types=types), unseen, answers(model, unseen))


def export_tables() -> None:
    """Named columns of three types, with missing numbers, and a resin that training never saw."""
    table = pd.DataFrame(
        {
            "speed": WITH_HOLES[:, 0].astype(np.float32),
            "heat": X[:, 1].astype(np.float32),
            "die": random.integers(1, 4, len(X)),
            "resin": pd.Series(random.choice(["PVC", "NA", "PE é"], len(X)), dtype=object),
        }
    )
    table.loc[TRAINING_ROWS::7, "resin"] = "nylon"
    unseen = table[TRAINING_ROWS:]
    for unknown in ["ignore", "error"]:
        columns = make_column_transformer(
            (make_pipeline(SimpleImputer(), StandardScaler()), ["speed", "heat"]),
            (OneHotEncoder(handle_unknown=unknown), ["die"]),
            (OneHotEncoder(handle_unknown=unknown), ["resin"]),
        )
        model = make_pipeline(columns, linear_model.LogisticRegression())
        model.fit(table[:TRAINING_ROWS], GRADE[:TRAINING_ROWS])
        scored = unseen if unknown == "ignore" else unseen[unseen["resin"] != "nylon"]
        expected = {
            name: [dict(zip(scored.index, column)).get(row) for row in unseen.index]
            for name, column in answers(model, scored).items()
        }
        exported = to_onnx(model, unseen[:1], target_opset=OPSETS)
        save(f"one-hot-{unknown}-single", exported, unseen[unseen.columns[::-1]], expected)


def export_named() -> None:
    """One tensor whose cells the metadata names, and rows whose columns are in another order."""
    model = linear_model.Ridge().fit(X[:TRAINING_ROWS], AMOUNT[:TRAINING_ROWS])
    unseen = X[TRAINING_ROWS:]
    exported = to_onnx(model, unseen[:1].astype(np.float32), target_opset=OPSETS)
    onnx.helper.set_model_props(exported, {"feature_names": "flow, load, heat, speed"})
    save("named-single", exported, unseen[:, ::-1], answers(model, unseen))


def export_by_manual() -> None:
    rows = X[:, :3]
    forest = ensemble.RandomForestRegressor(5, random_state=1).fit(rows, AMOUNT)
    names = {"skl2onnx": skl2onnx, "onnx": onnx, "forest": forest, "X": rows}
    runpy.run_path("sklearn_sample.py", names)
    table = pd.DataFrame(rows[:, ::-1], columns=["load", "heat", "speed"])
    save("manual-single", onnx.load("model.onnx"), table, answers(forest, rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    export_families()
    export_boosters()
    export_tables()
    export_named()
    export_by_manual()
