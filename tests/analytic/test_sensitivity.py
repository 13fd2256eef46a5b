import json

import numpy as np
import pytest

from darkbayes import Measurements, intrinsic_bayes_factor, sensitivity


def words(result):
    return " ".join(repr(result).split())


def test_the_verdict_on_g_is_fragile(newton_g):
    result = sensitivity(newton_g)
    assert (result.favoured, result.robust) == ("location_scale", False)
    assert result.to_frame().loc["jeffreys", "log_arithmetic_ibf"] == pytest.approx(
        2.5289, abs=1e-4
    )
    assert "not robust: it is reversed by leaving out UWash-00" in words(result)
    assert "log arithmetic IBF under the jeffreys prior (+2.53)" in words(result)
    assert all(r["value"] > 0 for r in result.reversals)


def test_each_entry_is_the_analysis_that_it_names(correlated):
    result = sensitivity(correlated, prior="jeffreys")
    assert [row["prior"] for row in result.by_prior[:2]] == ["jeffreys", "reference"]
    for row in result.by_prior:
        assert row["criteria"] == intrinsic_bayes_factor(correlated, prior=row["prior"]).criteria
    without = intrinsic_bayes_factor(correlated.subset([0, 1, 3, 4]), prior="jeffreys")
    assert result.leave_one_out[2]["average_log_ibf"] == without.average_log_ibf
    sweep = result.by_scale[1]
    k, name = sweep["multiples"][6], sweep["prior"]
    priors = {
        "location_scale": f"{name}:{k}",
        "random_effects": f"{name}:{k * sweep['typical_uncertainty']}",
    }
    direct = intrinsic_bayes_factor(correlated, prior=priors).average_log_ibf
    assert sweep["log_bayes_factors"][6] == pytest.approx(direct, abs=1e-9)


def test_a_clear_verdict_is_called_robust():
    rng = np.random.default_rng(0)
    u = np.tile([0.01, 1.0], 15)
    clear = sensitivity(Measurements(rng.normal(0, np.hypot(u, 0.5)), u))
    assert (clear.favoured, clear.robust) == ("random_effects", True)
    assert "is robust" in words(clear)


def test_a_tie_is_no_reversal():
    result = sensitivity(Measurements([1, 4, 9, 14.5, 7], [1] * 5))
    assert result.by_prior[0]["criteria"]["half_aic_difference"] == pytest.approx(0, abs=1e-10)
    assert "half_aic_difference" not in [r.get("criterion") for r in result.reversals]


def test_nearly_tied_pairs_are_noted_only_where_they_matter():
    tied = sensitivity(Measurements([1, 1.000001, 2, 2.000001, 5], [0.3, 0.5, 0.4, 0.6, 1]))
    assert (tied.near_ties["count"], tied.near_ties["drive_the_average"]) == (2, True)
    assert "Nearly tied pairs drive the average" in words(tied)
    assert "Nearly tied" not in words(sensitivity(Measurements([1, 2, 3, 5], [0.3, 0.5, 0.4, 0.6])))


def test_three_values_leave_some_analyses_undone_and_say_why():
    result = sensitivity(Measurements([1, 2, 4], [0.3, 0.5, 0.4]))
    assert "uniform: Training takes 3 measurements" in words(result)
    assert [row["average_log_ibf"] for row in json.loads(result.to_json())["leave_one_out"]] == [
        None
    ] * 3


def test_of_many_values_the_influential_ones_are_left_out():
    rng = np.random.default_rng(0)
    u = rng.uniform(0.5, 2, 210)
    x = 2 * u * rng.standard_normal(210)
    x[17], u[17] = 4, 0.05
    result = sensitivity(Measurements(x, u), pairs=200)
    assert len(result.leave_one_out) == 20
    assert "18" in [row["label"] for row in result.leave_one_out]
