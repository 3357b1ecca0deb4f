import importlib.util
import io

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tests.data.helpers import DATES, DAYS, A, B, assert_prices, read, refusal, simple
from varcli.config.data import DataConfig
from varcli.data.decisions import DecisionLog
from varcli.data.files.matlab import read_matlab
from varcli.data.files.sources import ReadRequest
from varcli.errors import InputError

NUMS = DATES.astype(float) + 719_529
TEXTS = DATES.astype(str)
BOTH = np.column_stack([A, B])
NAMES = np.array(["A", "B"], dtype=object)
FRAME = pd.DataFrame({"A": A, "B": B}, index=pd.DatetimeIndex(DATES, name="Time").as_unit("ns"))


def saved(variables, **options):
    savemat(buffer := io.BytesIO(), variables, **options)
    return buffer.getvalue()


def saved_with_objects(folder, variables, version):
    pytest.importorskip("matio").save_to_mat(str(folder / "made.mat"), variables, version=version)
    return (folder / "made.mat").read_bytes()


LAYOUTS = {
    "vectors": {"t": NUMS, "A": A, "B": B, "alpha": 0.01, "about": "two shares"},
    "newest first": {"t": NUMS[::-1], "A": A[::-1], "B": B[::-1]},
    "matrix": {"dates": NUMS, "Data": BOTH, "series": NAMES},
    "a series a row": {"dates": NUMS, "Data": BOTH.T, "tickers": NAMES, "sector": NAMES[::-1]},
    "whole numbers": {"tday": np.char.replace(TEXTS, "-", "").astype(int), "cl": BOTH, "syms": NAMES},
    "dates as text": {"when": TEXTS.astype(object), "A": A, "B": B},
    "char matrix": {"when": TEXTS, "px": BOTH, "names": np.array(["A ", "B "])},
    "struct": {"s": {"market": {"date": NUMS, "A": A, "B": B}, "source": "invented"}},
    "struct array": {"s": np.rec.fromarrays([NUMS, A, B], names="date,A,B")},
    "cells": {"raw": np.array([["date", "A", "B"], *zip(TEXTS, A, B, strict=True)], dtype=object)},
    "date vectors": {"when": np.array([day.timetuple()[:6] for day in DAYS]), "px": BOTH, "names": NAMES},
    "importdata": {
        "data": BOTH,
        "textdata": np.array([["Date", "A", "B"], *([text, "", ""] for text in TEXTS)], dtype=object),
    },
    "beside volumes": {"dates": NUMS, "prices": BOTH, "volume": BOTH * 7, "names": NAMES},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    assert_prices(read(tmp_path, saved(LAYOUTS[layout], do_compression=True)))


def test_version_4(tmp_path):
    assert_prices(read(tmp_path, saved({"t": NUMS, "A": A, "B": B}, format="4")))


def test_datenums_in_the_first_column(tmp_path):
    assert_prices(read(tmp_path, saved({"p": np.column_stack([NUMS, A, B])})), **{"p 2": A, "p 3": B})


def test_a_fund_worth_a_datenum_is_not_dates(tmp_path):
    worth = np.round(A * 600)
    dataset = read(tmp_path, saved({"worth": worth}))
    np.testing.assert_array_equal(dataset.series("worth").returns, simple(worth))


def test_choosing_a_variable(tmp_path):
    data = saved({"dates": NUMS, "x": BOTH, "y": BOTH[:, ::-1], "names": NAMES, "z": np.ones((2, 2, 2))})
    assert '2 objects with data: "x", "y"' in refusal(tmp_path, data)
    assert_prices(read(tmp_path, data, sheet="x"))
    assert "an array of 3 dimensions" in refusal(tmp_path, data, sheet="z")
    assert_prices(read(tmp_path, saved(LAYOUTS["vectors"]), sheet="B"), B=B)


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_objects(tmp_path, version):
    for variables in (
        {"tt": FRAME},
        {"t": FRAME.reset_index()},
        {"when": FRAME.index.to_numpy()[:, None], "px": BOTH, "names": NAMES.astype(np.dtypes.StringDType())},
    ):
        assert_prices(read(tmp_path, saved_with_objects(tmp_path, variables, version)))


@pytest.mark.parametrize(
    ("version", "what"), [("v7", "holds MATLAB objects"), ("v7.3", "is a MATLAB 7.3 file")]
)
def test_the_extra_is_named_and_dates_are_not_dropped(tmp_path, monkeypatch, version, what):
    data = saved_with_objects(tmp_path, {"when": FRAME.index.to_numpy()[:, None], "px": BOTH}, version)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf"(?s){what}.*varcli\[matlab\]"):
        read_matlab(ReadRequest(data, "made.mat", DataConfig(), (), DecisionLog()))


def test_values_cannot_come_from_another_file(tmp_path):
    saved_with_objects(tmp_path, {"A": A}, "v7.3")
    (tmp_path / "other").write_bytes(B.tobytes())
    with pytest.importorskip("h5py").File(tmp_path / "made.mat", "a") as file:
        file.create_dataset("B", (1, 40), "f8", external=[(str(tmp_path / "other"), 0, 320)])
    assert "links to other files" in refusal(tmp_path, (tmp_path / "made.mat").read_bytes())


@pytest.mark.parametrize("name", ["data", "index", "stock"])
def test_a_variable_may_have_any_name(tmp_path, name):
    for variables in ({"dates": NUMS, name: A}, {name: np.column_stack([NUMS, A])}, {name: A}):
        dataset = read(tmp_path, saved(variables))
        np.testing.assert_array_equal(dataset.series(*dataset.names).returns, simple(A))


def test_dates_that_fit_nothing_are_reported(tmp_path):
    dataset = read(tmp_path, saved({"dates": NUMS, "r": simple(A)}))
    assert '"dates" has another length' in dataset.reading.warnings[0]
