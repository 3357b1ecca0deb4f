"""The columns of summary.csv and ranking.csv after the key, in order, with their types.

Scripts count on the place of a released column, so a new one goes at the very end of its table.
tests/released/test_columns.py holds every table to its released order.
"""

from __future__ import annotations

from typing import TypeAlias

ColumnTypes: TypeAlias = dict[str, type]


def _numbers(*names: str, when: bool = True) -> ColumnTypes:
    """Columns of floats, which the table has only `when` that is true."""
    return dict.fromkeys(names if when else (), float)


_RECORD: ColumnTypes = {
    "start": str,
    "end": str,
    "observations": int,
    "breaches": int,
    **_numbers("expected", "hit_ratio", "mean_var", "mean_es"),
}
COVERAGE_COLUMNS = _numbers(
    "kupiec_lr", "kupiec_p", "independence_lr", "independence_p", "cc_lr", "cc_p", "cc_exact_p"
)
ES_COLUMNS: ColumnTypes = {"es_p": float, "es_verdict": str, "es_ratio": float}
AMOUNT_COLUMNS = _numbers("mean_var_amount", "mean_es_amount")


def summary_columns(full: bool, amounts: bool = False) -> ColumnTypes:
    """The summary's columns. `full` is for `tests: full`, and `amounts` for series valued in money."""
    return {
        "status": str,
        "note": str,
        **_RECORD,
        **COVERAGE_COLUMNS,
        "zone": str,
        "quantile_loss": float,
        "verdict": str,
        "reason": str,
        "last250_breaches": int,
        "last250_zone": str,
        "fallbacks": int,
        **_numbers("hit_ratio_low", "hit_ratio_high", "power", "zone_probability"),
        **_numbers("binomial_z", "binomial_z_p", "binomial_exact_p", "tuff_lr", "tuff_p"),
        **_numbers("tbf_independence_lr", "tbf_independence_p", "tbf_lr", "tbf_p"),
        **_numbers("duration_lr", "duration_p", "duration_shape", "dq_stat", "dq_p"),
        **_numbers("es_z1", "es_z2", "es_minbias_absolute", "es_minbias_relative"),
        **_numbers("es_residual_t", "es_residual_p", "es_calibration_stat", "es_calibration_p", "fz_loss"),
        **_numbers("tbf_independence_sim_p", "tbf_sim_p", "duration_sim_p", "dq_sim_p", when=full),
        **_numbers("es_z1_p", "es_z2_p", "es_z2_normal_p", "es_z2_t3_p", "es_z3_stat", "es_z3_p", when=full),
        **_numbers("es_minbias_absolute_p", "es_minbias_relative_p", when=full),
        **_numbers("es_residual_boot_p", "es_calibration_sim_p", when=full),
        **_numbers("de_unconditional_z", "de_unconditional_p", "de_unconditional_sim_p", when=full),
        **_numbers("de_conditional_stat", "de_conditional_p", "de_conditional_sim_p", when=full),
        **_numbers("berkowitz_lr", "berkowitz_p", "berkowitz_sim_p", when=full),
        "newest_breach": int,
        **_numbers(*AMOUNT_COLUMNS, when=amounts),
        **ES_COLUMNS,
        **_numbers("es_minbias_absolute_normal_p", "es_minbias_relative_normal_p", when=full),
        **_numbers("es_minbias_absolute_t3_p", "es_minbias_relative_t3_p", when=full),
        "false_alarms": str,
        **_numbers("spectral_z", "spectral_p", "multinomial_stat", "multinomial_p"),
        **_numbers("berkowitz_whole_lr", "berkowitz_whole_p", "overlap_p"),
    }


def ranking_columns(full: bool, amounts: bool = False) -> ColumnTypes:
    """The ranking's columns. The arguments are those of `summary_columns`."""
    return {
        **_RECORD,
        **_numbers("kupiec_p", "cc_exact_p"),
        "zone": str,
        **_numbers("quantile_loss", "fz_loss"),
        "rank": int,
        **_numbers("dm_p", "mcs_p"),
        "in_mcs": int,
        "verdict": str,
        "reason": str,
        "fallbacks": int,
        "note": str,
        **_numbers(*AMOUNT_COLUMNS, when=amounts),
        **ES_COLUMNS,
        "fz_rank": int,
        **_numbers("fz_dm_p", "fz_mcs_p"),
        "fz_in_mcs": int,
        "dq_p": float,
        **_numbers("dq_sim_p", when=full),
        "false_alarms": str,
        "overlap_p": float,
    }
