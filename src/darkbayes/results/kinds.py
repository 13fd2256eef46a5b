"""The result of each analysis."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats, Ints
from darkbayes.records.batch import BatchRecord, Each
from darkbayes.records.check import CheckRecord
from darkbayes.records.consensus import ConsensusRecord
from darkbayes.records.ibf import IbfRecord
from darkbayes.records.sensitivity import SensitivityRecord
from darkbayes.records.simulation import SimulationRecord
from darkbayes.report.blocks import Outline
from darkbayes.report.exports import ExportedTable
from darkbayes.report.outlines import (
    batch,
    batch_table,
    check,
    consensus,
    ibf,
    publication,
    sensitivity,
    simulation,
)
from darkbayes.report.typography import users_text
from darkbayes.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

#: Gives the rows of every training sample, and each model's log marginals of them.
EachSample: TypeAlias = Callable[[], tuple[Ints, Mapping[str, Floats]]]
#: Gives the draws of an engine's fit of a model to a training sample, as an ArviZ object.
Draws: TypeAlias = Callable[[str, str, Sequence[str] | None], Any]


class IntrinsicBayesFactor(IbfRecord, Result):
    """The intrinsic Bayes factors (IBFs) of a set of measurements. Logs are natural.

    Unless it is given by model, a figure is for random effects against location-scale.

    Attributes:
        average_log_ibf, median_log_ibf: The mean and the median over the training samples.
        empirical_probability: The share of the log IBFs that are positive.
        log_ibfs: The log IBF of each proper training sample, in the order of `to_frame`. The JSON
            lists at most 5,000, so a loaded result has None in place of more.
        scatter: Whether the values need dark uncertainty at all, or scatter too little.
        fit: Whether the most probable model predicts each value from the others. This and
            `scatter` are None only in a file that release 0.1.0 saved.
        models: Each model's marginal, log IBF against location-scale, probability and rank.
        log_marginal: log m(x) by model, in the data's units, with the priors as written.
        weights: The prior probability of each candidate.
        model_probabilities: The posterior probabilities of the models, from the average log IBF.
        three_model_probabilities: The same, with no dark uncertainty as one more candidate.
        log_arithmetic_ibf: The log of the mean IBF.
        log_reverse_arithmetic_ibf: Minus the log of the mean IBF with the two models exchanged.
        log_fractional_bf: O'Hagan's fractional Bayes factor, with the fraction training_size/n.
        expected_log_ibf: The average log IBF if the training samples were drawn from each fitted
            model, with its error in `expected_log_ibf_mcse`. None with `use_dof`.
        aic: Akaike's criterion by model, of which smaller is better. None with `use_dof`.
        criteria: Every criterion side by side. All but the empirical probability are log odds.
        integration_error: The largest estimated quadrature error of a log marginal.
        published: The paper's figures, if this is the paper's analysis.
        training_rows, training_log_marginals: The rows of each training sample, counted from 0,
            and its log marginal by model; None if there are more than 5,000.
        log_ibf_histogram: The distribution of `log_ibfs`.
        data, n, priors, candidates, use_dof: What was analysed, and how.
        training_size, training_samples, improper_training_samples: The size of a training sample,
            the number used, and the number left out because a marginal is infinite.
        all_training_samples, seed, sampling_error: False if they are a seeded sample; then its
            seed, and the standard error of the average.

    Example:
        >>> result = darkbayes.intrinsic_bayes_factor(darkbayes.read_measurements("nist-pcb28"))
        >>> result.scatter.finding, round(result.models["random_effects"].probability, 2)
        ('too_much', 0.84)
    """

    _each_sample: EachSample | None = field(default=None)

    def to_frame(self) -> pd.DataFrame:
        """One row a proper training sample: its labels, its log marginals and its log IBF."""
        import pandas as pd

        rows: Any = self.training_rows
        marginals: Any = self.training_log_marginals
        if marginals is None:
            if self._each_sample is None:
                raise InputError(
                    "This saved result does not list the marginals of its training samples. "
                    "Compute them with darkbayes.intrinsic_bayes_factor(result.data)."
                )
            rows, marginals = self._each_sample()
        labels = np.array(self.data.labels, dtype=object)[np.asarray(rows)]
        columns = {f"log_marginal_{name}": np.array(marginals[name]) for name in self.model_names}
        return pd.DataFrame(
            {"training": list(map(tuple, labels)), **columns, "log_ibf": self.log_ibfs}
        )

    def _outline(self) -> Outline:
        return ibf.outline(self)

    def _table(self) -> ExportedTable:
        return ibf.table(self)


class Consensus(ConsensusRecord, Result):
    """The consensus value of a set of measurements, or the fit of a design to them.

    With a design, μ stands for the fitted value at the average of the design's rows.

    Attributes:
        value: The value to publish, which is the posterior that `headline` names.
        headline: "averaged"; or "no_dark_uncertainty", if the values agree so well that the average
            would shrink their uncertainties.
        no_dark_uncertainty: The posterior of μ with the uncertainties as reported. Under normal
            errors that is the weighted mean.
        location_scale, random_effects: The posteriors of μ and τ under each of the two.
        further_models: The same under each added model. `models` has them all by name.
        averaged: The posterior of μ averaged over the models, by `model_probabilities`. τ is a
            factor in one model and a term in another, so it is not averaged.
        averaged_over_three: The same with no dark uncertainty as one more candidate, by
            `three_model_probabilities`.
        level: The probability inside each interval.
        coefficients: The posterior of each coefficient of the design, with classical estimates.
        coefficient_correlations: Their posterior correlations, by model and "averaged". None where
            the variances do not exist.
        fitted: The fitted value at each point that was asked for with `at`.
        curves: The fit along each covariate, for figures.
        weighted_mean, chi_squared, chi_squared_p_value, birge_ratio: From the uncertainties as
            reported.
        codata_expansion_factor: The least factor that leaves no normalised residual above 2.
        pdg_scale_factor: The Particle Data Group's S; None with a design.
        estimates: μ by "weighted_mean", "birge", "codata", "pdg", "dersimonian_laird",
            "paule_mandel" and "reml".
        laboratories: Each measurement's normalised residual, and its degree of equivalence under
            each model.
        equivalence: Each degree of equivalence against `value`, with its U95 and its weight; first
            of the values in use, and then of those that the data exclude.
        bilateral: Those between each two values. None with a design, or above 200 values.
        measurement_weights: Each value's weight in μ under each candidate, at the median τ.
        budget: The part of each source of a budget in the uncertainty of μ.
        heterogeneity: I², and the prediction intervals for a further study.
        ibf: The comparison of the models. In a file that release 0.1.0 saved, this and the five
            before it are None or empty.

    Example:
        >>> result = darkbayes.consensus(darkbayes.read_measurements("nist-pcb28"))
        >>> result.value.concise, result.random_effects.tau.concise
        ('33.54(85)', '1.60(80)')
    """

    ibf: IntrinsicBayesFactor | None

    def to_frame(self) -> pd.DataFrame:
        """One row a laboratory: its normalised residual and degrees of equivalence."""
        import pandas as pd

        return pd.DataFrame(
            {"label": lab.label, "normalised_residual": lab.normalised_residual}
            | {
                f"{name}_{entry}": value
                for name, equivalence in lab.candidates.items()
                for entry, value in equivalence.items()
            }
            for lab in self.laboratories
        )

    def _outline(self) -> Outline:
        return consensus.outline(self)

    def _table(self) -> ExportedTable:
        return publication.table(self)


class Sensitivity(SensitivityRecord, Result):
    """How far the verdict can be trusted.

    Attributes:
        favoured: The model with the highest average log IBF under the chosen priors.
        robust: Whether nothing that was tried favours another.
        reversals: Each change under which another model is favoured.
        by_prior: Every criterion under the chosen priors, then under each built-in one.
        leave_one_out: The average log IBF without each measurement.
        by_scale: The log Bayes factor as the scales of proper priors vary.
        near_ties: What nearly tied training samples do to the averages; None unless each has one
            degree of freedom, as a pair has.
        frequency: How often each fitted model, with this U, gives an average log IBF at least as
            far to the same side.
        ibf: The comparison that is put to the test. None only in a file that release 0.1.0 saved.

    Example:
        >>> result = darkbayes.sensitivity(darkbayes.read_measurements("newton-g"))
        >>> result.robust, result.leave_one_out[0].label
        (False, 'NIST-82')
    """

    ibf: IntrinsicBayesFactor | None

    def to_frame(self) -> pd.DataFrame:
        """One row a prior, one column a criterion, and one for each added model's average."""
        import pandas as pd

        rows = {
            row.prior: row.criteria
            | {f"average_log_ibf_{m}": v for m, v in row.further_models.items()}
            for row in self.by_prior
            if row.criteria
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("prior")

    def _outline(self) -> Outline:
        return sensitivity.outline(self)

    def _table(self) -> ExportedTable:
        return sensitivity.table(self)


class CrossCheck(CheckRecord, Result):
    """Both routes to the intrinsic Bayes factor, side by side.

    Attributes:
        verdict: Whether the routes "agree" or "disagree", or the check is "inconclusive".
        faults: The engines and models that differ from the analytic route.
        analytic: The analytic result, on all training samples.
        consensus, sensitivity: Those analyses of the same data, analytically.
        engines: What each engine found, by its name.
        checked: The training samples that were fitted by MCMC.
        rule: The constants behind the verdict.
        notes: Remarks on the run, such as why an engine was left out.
        seed, settings, versions: What repeats the run.

    Example:
        >>> data = darkbayes.read_measurements("top-mass-lhc7")
        >>> result = darkbayes.cross_check(data, engines="stan", pairs=2, workers=1)
        >>> result.faults, result.engines["stan"].average_log_ibf.outcome
        ([], 'agrees')
    """

    analytic: IntrinsicBayesFactor
    consensus: Consensus
    sensitivity: Sensitivity
    _draws: Draws | None = field(default=None)

    def to_frame(self) -> pd.DataFrame:
        """One row a marginal and engine: both values, the error, z and the diagnostics."""
        import pandas as pd

        return pd.DataFrame(
            {"engine": engine, **marginal}
            for engine, found in self["engines"].items()
            for marginal in found["marginals"]
        )

    def to_arviz(self, engine: str, model: str, training: Sequence[str] | None = None) -> Any:
        """The draws of mu, or beta, and tau: an `InferenceData`, or a `DataTree` with ArviZ 1.

        Args:
            engine, model: Whose draws.
            training: The labels of a checked training sample; the whole sample by default.
        """
        if self._draws is None:
            raise InputError("A saved check holds no draws. Run darkbayes.cross_check again.")
        return self._draws(engine, model, training)

    def _outline(self) -> Outline:
        return check.outline(self)

    def _table(self) -> ExportedTable:
        return publication.table(self.consensus)


class Simulation(SimulationRecord, Result):
    """How the paper's three criteria behave on data from a known model.

    Attributes:
        table: One row for each cell and criterion.
        grid, repetitions, seed, priors, training: What repeats the study.
        data: The measurements whose U was used; None if U was drawn.
        integration_error: A bound on the quadrature error of any one log marginal in the study.

    Example:
        >>> study = darkbayes.simulate(n=5, r=0, tau_ls=2, tau_re=1, repetitions=100, workers=1)
        >>> [(row.scenario, row.tau) for row in study.table if row.criterion == "average_log_ibf"]
        [('location_scale', 2.0), ('random_effects', 1.0)]
    """

    def to_frame(self) -> pd.DataFrame:
        """The table.

        The columns are `scenario` (the model that made the data), `n`, `r` (NaN with your own U),
        `tau` and `criterion`; the criterion's `mean`; `share_right`, the share of data sets in
        which it picks the scenario's model; and the Monte Carlo errors `mean_mcse` and
        `share_right_mcse`.
        """
        import pandas as pd

        return pd.DataFrame(self["table"]).astype({"r": float})

    def _outline(self) -> Outline:
        return simulation.outline(self)

    def _table(self) -> ExportedTable:
        return simulation.table(self)


class Batch(BatchRecord[Each], Result):
    """One analysis of each of many sets.

    Attributes:
        sets: Every set in order, with its `name`, and its usual `result` or else its `error`.
        results, errors: The same as two dictionaries by name.
        name, by, notes: The table that held the sets, the columns that told them apart, and how it
            was read. They are empty for sets that were given as a dictionary.
        data: None, since each result has its own.

    Example:
        >>> sets = {name: darkbayes.read_measurements(name) for name in ("newton-g", "nist-pcb28")}
        >>> found = darkbayes.batch(darkbayes.consensus, sets)
        >>> found.results["nist-pcb28"].value.concise, found.errors
        ('33.54(85)', {})
    """

    def to_frame(self) -> pd.DataFrame:
        """One row a set, by its name, with the columns of `to_csv`."""
        import pandas as pd

        table = self._table()
        return pd.DataFrame(table.rows, columns=table.columns).set_index("set")

    def _outline(self) -> Outline:
        return batch.outline(self, self._table())

    def _table(self) -> ExportedTable:
        return self._exported

    @cached_property
    def _exported(self) -> ExportedTable:
        return batch_table.table(self)

    def _users_text(self) -> Iterator[str]:
        yield from (self.name, *self.by, *self.notes, *self.errors.values())
        yield from (each.name for each in self.sets)
        for result in self.results.values():
            yield from users_text(result.data)
