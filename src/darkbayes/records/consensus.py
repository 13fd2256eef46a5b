"""The entries of a consensus value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Any, Literal

from darkbayes.records.base import OPTIONAL, ByName, Record, by_model
from darkbayes.records.document import TrainedRecord
from darkbayes.records.ibf import IbfRecord


class TransformedBack(Record):
    """The median and interval as a ratio, if the values are logs, or as a correlation."""

    median: float
    interval: tuple[float, float]


class PosteriorSummary(Record):
    """A posterior distribution.

    Attributes:
        standard_deviation: None where the tails are too heavy for it to exist.
        interval: The central interval.
        standard_uncertainty: The standard deviation; failing that, half the 68.3% interval.
        concise: The median with that uncertainty, as 6.67430(15), to every exact digit.
        concise_interval: The interval, rounded to the same place, or further if it is narrower.
        transformed_back: The same before the data's `transform`, if they have one.
    """

    median: float
    mean: float
    standard_deviation: float | None
    interval: tuple[float, float]
    standard_uncertainty: float
    concise: str
    concise_interval: tuple[str, str]
    transformed_back: TransformedBack | None = field(default=None, metadata=OPTIONAL)


class DensityCurve(Record):
    """A density at each of `origin` + `offset`. The origin is an exact decimal."""

    origin: str
    offset: Sequence[float]
    density: Sequence[float]


class PosteriorWithCurve(PosteriorSummary):
    """A posterior distribution and its density."""

    density: DensityCurve = field(repr=False)


class ModelPosterior(PosteriorWithCurve):
    """The posterior of μ under one model, and as `tau` that of τ."""

    tau: PosteriorWithCurve


class ClassicalEstimate(Record):
    """A classical estimate, and the τ that it adds to the uncertainties in quadrature."""

    value: float
    uncertainty: float
    tau: float
    concise: str


class Coefficient(Record):
    """A coefficient of the mean, or a fitted value: under each model, averaged, and classically."""

    name: str
    location_scale: PosteriorSummary
    random_effects: PosteriorSummary
    further_models: ByName[PosteriorSummary] = field(default_factory=ByName, metadata=OPTIONAL)
    averaged: PosteriorSummary
    no_dark_uncertainty: PosteriorSummary | None = None
    estimates: ByName[ClassicalEstimate]

    @property
    def models(self) -> ByName[PosteriorSummary]:
        """The posterior under every model, by name."""
        return by_model(self)


class Equivalence(Record):
    """A value less its consensus or fitted value, and the standard uncertainty of that."""

    degree_of_equivalence: float
    uncertainty: float


class Laboratory(Record):
    """One measurement: its normalised residual, and its degree of equivalence under each model."""

    label: str
    normalised_residual: float
    location_scale: Equivalence
    random_effects: Equivalence
    further_models: ByName[Equivalence] = field(default_factory=ByName, metadata=OPTIONAL)
    no_dark_uncertainty: Equivalence

    @property
    def models(self) -> ByName[Equivalence]:
        """The degree of equivalence under every model with dark uncertainty, by name."""
        return by_model(self)

    @property
    def candidates(self) -> ByName[Equivalence]:
        """The same, and last that without dark uncertainty."""
        return ByName(self.models | {"no_dark_uncertainty": self.no_dark_uncertainty})


class DegreeOfEquivalence(Record):
    """A value less the value to publish, or less its fitted value.

    Attributes:
        included: False if it was left out of the consensus.
        uncertainty, expanded_uncertainty: The difference's standard uncertainty, and its U95.
        weight: Its weight in the value to publish. The weights sum to 1.
    """

    label: str
    included: bool
    degree_of_equivalence: float
    uncertainty: float
    expanded_uncertainty: float
    weight: float


class Bilateral(Record):
    """Each value less each other, as the row less the column; with standard uncertainty and U95."""

    labels: Sequence[str]
    differences: Sequence[Sequence[float]]
    uncertainties: Sequence[Sequence[float]]
    expanded_uncertainties: Sequence[Sequence[float]]


class SourceShare(Record):
    """The standard uncertainty that a budget's source brings, and its share of the variance.

    The first two are in the value to publish, whose shares leave the rest to dark uncertainty.
    """

    source: str
    correlation: float
    uncertainty: float
    share: float
    weighted_mean_uncertainty: float
    weighted_mean_share: float


class PredictionInterval(Record):
    """Where the true value of a further study lies; also before the data's `transform`."""

    interval: tuple[float, float]
    concise_interval: tuple[str, str]
    transformed_back: tuple[float, float] | None = field(default=None, metadata=OPTIONAL)


class Heterogeneity(Record):
    """I² = (χ² − ν)/χ² or 0, and the prediction intervals under random effects.

    The posterior one is None with `use_dof`. The classical one needs ν ≥ 2.
    """

    i_squared: float
    prediction_interval: PredictionInterval | None
    classical_prediction_interval: PredictionInterval | None


class Band(Record):
    """The median and the central interval of the fitted value at each position of a curve."""

    median: Sequence[float]
    lower: Sequence[float]
    upper: Sequence[float]


class FittedCurve(Record):
    """The fit along one covariate, with the others at their averages.

    Attributes:
        positions: Where it is evaluated. A date is a year, and a group its place in `groups`.
        origin: An exact decimal, from which all values here are offsets.
        bands: The fit under each model, and "averaged".
        data_positions, data_offsets: The measurements, each moved along the averaged fit to the
            averages of the other covariates.
    """

    covariate: str
    kind: Literal["number", "date", "group"]
    groups: Sequence[str]
    positions: Sequence[float]
    origin: str
    bands: ByName[Band]
    data_positions: Sequence[float]
    data_offsets: Sequence[float]


class ConsensusRecord(TrainedRecord):
    """The fields of `Consensus`."""

    kind: str = "consensus"
    model_probabilities: ByName[float]
    three_model_probabilities: ByName[float]
    level: float
    headline: Literal["averaged", "no_dark_uncertainty"] = "averaged"
    location_scale: ModelPosterior
    random_effects: ModelPosterior
    further_models: ByName[ModelPosterior] = field(default_factory=ByName, metadata=OPTIONAL)
    averaged: PosteriorWithCurve
    averaged_over_three: PosteriorWithCurve
    no_dark_uncertainty: PosteriorSummary | None
    weighted_mean: float
    chi_squared: float
    chi_squared_p_value: float
    birge_ratio: float
    codata_expansion_factor: float
    pdg_scale_factor: float | None
    estimates: ByName[ClassicalEstimate]
    coefficients: Sequence[Coefficient]
    coefficient_correlations: ByName[Sequence[Sequence[float]] | None] = field(
        default_factory=ByName, metadata=OPTIONAL
    )
    fitted: Sequence[Coefficient] = field(default_factory=tuple, metadata=OPTIONAL)
    curves: Sequence[FittedCurve] = field(default_factory=tuple, metadata=OPTIONAL)
    laboratories: Sequence[Laboratory]
    equivalence: Sequence[DegreeOfEquivalence]
    bilateral: Bilateral | None
    measurement_weights: ByName[Sequence[float]] = field(default_factory=ByName)
    budget: Sequence[SourceShare] = field(default_factory=tuple, metadata=OPTIONAL)
    heterogeneity: Heterogeneity | None
    ibf: IbfRecord | None
    _summary: PosteriorSummary | None = field(default=None)

    @property
    def models(self) -> ByName[ModelPosterior]:
        """The posterior under every model, by name."""
        return by_model(self)

    @property
    def value(self) -> PosteriorSummary:
        """The value to publish: the posterior that `headline` names."""
        return self.leading(self)

    @property
    def summary(self) -> PosteriorSummary:
        """The same figures, for which no density need be computed."""
        return self._summary or self.value

    def leading(self, quantity: Coefficient | ConsensusRecord) -> PosteriorSummary:
        """The posterior of a coefficient or a fitted value that `headline` names."""
        return getattr(quantity, self.headline)

    def _entry(self, name: str) -> Any:
        return self._part(name, "data") if name == "ibf" else super()._entry(name)
