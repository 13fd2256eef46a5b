"""The result of bridge sampling."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from html import escape
from typing import Any

from darkbayes.bridge.display import html_list, json_number, with_error


@dataclass(frozen=True, kw_only=True, repr=False)
class Evidence:
    """An estimate of log Z, where Z = ∫ p(x) dx, and how far to trust it.

    Attributes:
        log_evidence: The estimate of log Z.
        mcse: Its Monte Carlo standard error. It means little unless `reliable`.
        mcse_df: The degrees of freedom of `mcse`: error / mcse is close to Student's t with these.
        method: The name of the method.
        evaluations: The number of points at which the log density or its gradient was evaluated.
        overlap: ∫ 2pq / (p + q) for the normalised posterior p and the proposal q: 1 if they
            are equal, 0 if they are disjoint.
        r_hat: The largest rank-normalised split R-hat among the parameters.
        ess: The smallest bulk effective sample size among the parameters.
        doubts: Why the estimate may be wrong, each with its value, threshold and remedy.
        log_prior_mass: The log of what the model's prior, as written, integrates to. It has been
            subtracted from `log_evidence`. It is inf for an improper prior and NaN for one whose
            mass is undecided; both raise a doubt, and only the finite parts are then subtracted.
            It is None if it was not sought, as for plain arrays.
        notes: What was done to the model, such as which priors were normalised.

    Example:
        >>> draws = np.random.default_rng(0).standard_normal((4, 1000, 1))
        >>> found = bridge_sampling(draws, lambda x: -(x[:, 0] ** 2) / 2, rng=1)
        >>> round(found.log_evidence, 3), found.mcse < 0.001, found.doubts  # log √(2π)
        (0.919, True, ())
    """

    log_evidence: float
    mcse: float
    mcse_df: float
    method: str
    evaluations: int
    overlap: float
    r_hat: float
    ess: float
    doubts: tuple[str, ...] = ()
    log_prior_mass: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def reliable(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.doubts

    def to_dict(self) -> dict[str, Any]:
        """The fields and `reliable`, for strict JSON: a number that is not finite is None."""
        fields = {
            name: json_number(value) if isinstance(value, float) else value
            for name, value in asdict(self).items()
        }
        lists = {"doubts": list(self.doubts), "notes": list(self.notes)}
        return fields | lists | {"reliable": self.reliable}

    @property
    def _estimate(self) -> str:
        return with_error(self.log_evidence, self.mcse, reliable=self.reliable)

    @property
    def _diagnostics(self) -> str:
        return (
            f"Bridge sampling ({self.method}), {self.evaluations:,} evaluations: "
            f"overlap {self.overlap:.3f}, R-hat {self.r_hat:.3f}, ESS {self.ess:,.0f}"
        )

    def __str__(self) -> str:
        doubts = [f"- {doubt}" for doubt in self.doubts]
        return "\n".join(
            [f"Log evidence {self._estimate}", self._diagnostics, *self.notes, *doubts]
        )

    def __repr__(self) -> str:
        return f"<Evidence: log Z = {self._estimate}, {self.method}>"

    def _repr_html_(self) -> str:
        return (
            f"<div><p>Log evidence <strong>{self._estimate}</strong><br>"
            f"{escape(self._diagnostics)}</p>{html_list((*self.notes, *self.doubts))}</div>"
        )
