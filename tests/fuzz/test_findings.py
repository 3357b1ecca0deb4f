"""Inputs that broke a parser, or made it take minutes."""

import sys

import pytest

from tests.data.helpers import assert_prices, read, refusal, tidy
from tests.fuzz.targets import TARGETS
from varcli.errors import InputError
from varcli.models.spec import parse_method


def test_a_pickle_that_claims_a_huge_length(tmp_path):
    # Python 3.15 reads it piece by piece, where earlier versions ask for all that memory.
    expected = "was truncated" if sys.version_info >= (3, 15) else "needs more than"
    assert expected in refusal(tmp_path, b"\x80\x05\x96" + (1 << 60).to_bytes(8, "little"))


def test_a_long_unclosed_line_below_wrapped_ones(tmp_path):
    wrapped = "".join(f'"{line}"\n' for line in tidy().splitlines())
    assert_prices(read(tmp_path, wrapped + "\n" * 3000 + '"note' + "," * 90_000 + "\n" + "end\n"))


def test_a_long_title(tmp_path):
    for title in ("(" * 90_000, "1." + "1" * 90_000 + " x y"):
        assert read(tmp_path, f"x\ny\n{title}\n1.5\n1.6\n1.7\n").dates.tolist() == [1, 2, 3]


def test_a_number_with_a_signed_exponent_in_a_method():
    assert parse_method("monte_carlo:sigma=2e+0").sigma == 2
    TARGETS["specs"](b"monte_carlo:mu=1e30")


def test_ensembles_nested_without_end():
    with pytest.raises(InputError, match="nested more than 10 deep"):
        TARGETS["specs"](b"ensemble:members=fhs+(" * 600 + b"normal" + b")" * 600)
