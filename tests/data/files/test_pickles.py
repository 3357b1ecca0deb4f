import datetime as dt
import io
import os
import pickle
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pydantic import ValidationError

from tests.data.helpers import DATES, A, B, assert_prices, read, refusal, write
from varcli.config.data import DataConfig
from varcli.data.decisions import DecisionLog
from varcli.data.files.frames import table_from_frame
from varcli.data.files.sources import ReadRequest
from varcli.data.files.unpickle import read_pickle
from varcli.data.files.zones import only_zone_files
from varcli.data.load import load
from varcli.errors import InputError

SAVED = sorted(Path(__file__).with_name("pickles").glob("*.pkl"))
FRAME = pd.DataFrame({"A": A, "B": B}, index=pd.DatetimeIndex(DATES))


class Call:
    def __init__(self, *reduced):
        self.reduced = reduced

    def __reduce__(self):
        return self.reduced


@pytest.mark.parametrize("version", ["1.5", "2.2", "3.1"])
@pytest.mark.parametrize("kind", ["weekly", "series", "zoned", "long", "panel"])
def test_pickles_of_each_pandas_version(kind, version):
    dataset = load(DataConfig(path=str(SAVED[0].with_name(f"{kind}-{version}.pkl"))))
    prices = {"A": np.array([100, 101, 99.5, 102, 103, 101]), "B": np.array([50, 51, 50.5, 52, 51.5, 53])}
    fridays = np.datetime64("2020-01-03") + 7 * np.arange(6)
    assert_prices(dataset, fridays, **({"A": prices["A"]} if kind == "series" else prices))


@pytest.mark.parametrize("protocol", range(6))
def test_every_protocol_under_any_name(tmp_path, protocol):
    assert_prices(read(tmp_path, pickle.dumps(FRAME, protocol), "prices.df"))


def test_code_is_refused_unrun_unless_trusted(tmp_path):
    mark = tmp_path / "ran"
    frame = FRAME.copy()
    frame.attrs["note"] = Call(os.mkdir, (str(mark),))
    assert "--trust-pickle" in refusal(tmp_path, pickle.dumps(frame))
    assert not mark.exists()
    assert_prices(load(DataConfig(path=write(tmp_path, pickle.dumps(frame))), trust_pickle=True))
    assert mark.exists()


@pytest.mark.parametrize(
    "call",
    [
        Call(pd.read_pickle, ("other.pkl",)),
        Call(pd.eval, ("1 + 1",)),
        Call(np.load, ("other.npy",)),
        Call(getattr, (pd.DataFrame, "to_csv")),
        Call(np.dtype, ("O8", False, True), (3, "|", None, None, None, -1, -1, 0)),
    ],
)
def test_an_allowed_module_does_not_allow_everything_in_it(tmp_path, call):
    assert "was not loaded" in refusal(tmp_path, pickle.dumps(call))


def test_a_pickle_cannot_change_an_allowed_class(tmp_path):
    sets_an_attribute = b"\x80\x02cpandas.core.frame\nDataFrame\nN}Vmarked\nK\x01s\x86b."
    assert "was not loaded" in refusal(tmp_path, sets_an_attribute)
    assert not hasattr(pd.DataFrame, "marked")


def test_no_config_can_trust_a_pickle():
    with pytest.raises(ValidationError):
        DataConfig.model_validate({"trust_pickle": True})


def test_other_objects_and_truncation_are_named(tmp_path):
    assert "holds a dict" in refusal(tmp_path, pickle.dumps({"day": dt.date(2020, 1, 1)}))
    assert "damaged pickle" in refusal(tmp_path, pickle.dumps(FRAME)[:300])


@pytest.mark.parametrize(
    "data",
    [
        pickle.dumps(
            Call(np.empty(0).__reduce__()[0], (np.ndarray, (0,), b"b"), (1, (9,), np.dtype("O"), False, []))
        ),
        pickle.dumps(Call(pd.Series, (1.0, Call(pd.RangeIndex, (400_000_000,))))),
        b"\x80\x02cpandas\nSeries\ncpandas\nCategorical\n)\x81\x85R.",
    ],
    ids=["short array", "long range", "uninitialised"],
)
def test_what_pandas_never_writes_is_not_built(tmp_path, data):
    assert "not one that pandas wrote" in refusal(tmp_path, data)


def test_a_time_zone_cannot_open_a_file(tmp_path):
    secret = tmp_path / "secret"
    secret.write_bytes(Path(__file__).read_bytes())
    zone = f"dateutil/{secret}"
    stamp = Call(pd.Timestamp, (0, None, zone))
    assert "unknown time zone" in refusal(tmp_path, pickle.dumps(FRAME.assign(at=[stamp] * 40)))
    times = pa.array(np.arange(40), pa.timestamp("s", zone))
    pq.write_table(pa.table({"at": times, "A": A}), buffer := io.BytesIO())
    assert "time zone" in refusal(tmp_path, buffer.getvalue())
    with pytest.raises(InputError, match="as a time zone"), only_zone_files("file"):
        pd.DatetimeTZDtype(tz=zone)
    with only_zone_files("file"):
        assert str(pd.DatetimeTZDtype(tz="America/Nuuk").tz) == "America/Nuuk"


INDEXED = FRAME.rename_axis("date")
SHAPES = {
    "periods": lambda: FRAME.to_period("D"),
    "weeks": lambda: FRAME.to_period("W-FRI"),
    "quarters": lambda: FRAME.to_period("Q-MAR").reset_index(),
    "business days": lambda: FRAME.asfreq(pd.offsets.CustomBusinessDay(holidays=["2020-01-01"])),
    "dateutil zone": lambda: FRAME.tz_localize("dateutil/Asia/Tokyo"),
    "fixed zone": lambda: INDEXED.tz_localize("+09:00").reset_index(),
    "objects": lambda: INDEXED.tz_localize("Asia/Tokyo").reset_index().astype(object),
    "dates": lambda: FRAME.set_axis(FRAME.index.date).map(lambda price: Decimal(str(price))),
    "arrow": lambda: INDEXED.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "masked": lambda: FRAME.round().where(FRAME > 45).convert_dtypes(),
    "interleaved": lambda: FRAME.assign(n=1, C=A * 2, flag=True, t="x", lag=pd.Timedelta(days=1))[::-2],
    "transposed": lambda: pd.DataFrame(np.column_stack([A, B]).astype(">f4"), FRAME.index),
    "stacked": lambda: FRAME.stack().to_frame("close"),
    "gaps": lambda: FRAME.assign(gap=[pd.NaT, pd.NA] * 20, kind=pd.Categorical(["a", None] * 20)),
}


@pytest.mark.parametrize("protocol", [2, 5])
@pytest.mark.parametrize("shape", SHAPES)
def test_frames_are_rebuilt_as_pandas_would_load_them(shape, protocol):
    def cells(table):
        return [(column.header, column.strings().to_pylist()) for column in table.columns]

    frame = SHAPES[shape]()
    order = ReadRequest(pickle.dumps(frame, protocol), "file", DataConfig(), (), DecisionLog())
    assert cells(read_pickle(order)) == cells(table_from_frame(frame, "file", DataConfig()))


@pytest.mark.parametrize("wrapped", [False, True])
def test_the_layout_of_pandas_0_2x(tmp_path, wrapped):
    """Modules that are gone, blocks under a version key, and dates in UTC, from 0.24 in an array class."""
    new = pd.core.indexes.base._new_Index
    utc = FRAME.index.tz_localize("Asia/Tokyo").tz_convert(None).as_unit("ns").to_numpy()
    if wrapped:
        zone = Call(pd.DatetimeTZDtype, (), {"unit": "ns", "tz": ZoneInfo("Asia/Tokyo")})
        utc = Call(pd.arrays.DatetimeArray, (), {"_data": utc, "_dtype": zone, "_freq": None})
    axes = [
        Call(new, (pd.Index, {"data": np.array(["A", "B"], object), "name": None})),
        Call(
            new, (pd.DatetimeIndex, {"data": utc, "name": None, "freq": None, "tz": ZoneInfo("Asia/Tokyo")})
        ),
    ]
    blocks = [{"values": B[None], "mgr_locs": slice(1, 2, 1)}, {"values": A[None], "mgr_locs": np.array([0])}]
    manager = Call(type(FRAME._mgr), (), (axes, [], [], {"0.14.1": {"axes": axes, "blocks": blocks}}))
    data = pickle.dumps(Call(pd.DataFrame, (), {"_data": manager, "_typ": "dataframe"}), 2)
    data = data.replace(b"core.internals.managers", b"core.internals").replace(b"core.indexes", b"indexes")
    assert_prices(read(tmp_path, data))


def test_a_dict_of_frames(tmp_path):
    assert_prices(read(tmp_path, pickle.dumps({"old": FRAME[:9], "new": FRAME}), sheet="new"))
