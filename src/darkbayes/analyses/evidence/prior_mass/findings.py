"""What was found about the mass of a prior, and what that means for an evidence."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from darkbayes.bridge import Evidence
from darkbayes.core.errors import DarkbayesWarning

_IF_IMPROPER = (
    "Give a proper prior, or compare such models with darkbayes.mcmc_intrinsic_bayes_factor."
)
_AS_WRITTEN = "normalise=False (--no-normalise) takes the density as written"


@dataclass(frozen=True)
class Finding:
    """The mass of the prior of the parameters `names`.

    Attributes:
        names: The parameters. There are none for a constant in a model that has no likelihood.
        log_mass: Its logarithm: inf if the prior is improper, and NaN if it is undecided.
        error: The standard error of that.
        stated: Whether the model has a statement for this prior.
        problem: Why it is undecided.
    """

    names: tuple[str, ...]
    log_mass: float
    error: float = 0.0
    stated: bool = True
    problem: str = ""

    @property
    def subject(self) -> str:
        """The parameters, as a sentence names them."""
        return ", ".join(self.names)


@dataclass(frozen=True)
class PriorMass:
    """The mass of a whole prior.

    Attributes:
        findings: One for each block of parameters.
        unclear: The terms that may belong to the prior or to the likelihood.
        presumed: The terms that were counted with the likelihood, although they hold no data.
    """

    findings: tuple[Finding, ...]
    unclear: tuple[str, ...] = ()
    presumed: tuple[str, ...] = ()

    @classmethod
    def unknown(cls, reason: str) -> PriorMass:
        """The mass of a prior that cannot be looked at."""
        return cls((Finding(("the parameters",), math.nan, problem=reason),))

    @property
    def log_mass(self) -> float:
        """Its logarithm: inf if any part is improper, and otherwise NaN if any is undecided."""
        parts = [finding.log_mass for finding in self.findings]
        return math.inf if math.inf in parts else math.nan if self.unclear else math.fsum(parts)

    def divided_out_of(self, evidence: Evidence) -> Evidence:
        """`evidence` with every finite mass divided out, and a doubt about each of the others."""
        finite = [finding for finding in self.findings if math.isfinite(finding.log_mass)]
        return dataclasses.replace(
            evidence,
            log_evidence=evidence.log_evidence - math.fsum(f.log_mass for f in finite),
            mcse=math.hypot(evidence.mcse, *(finding.error for finding in finite)),
            log_prior_mass=self.log_mass,
            doubts=(*evidence.doubts, *self.doubts()),
            notes=(*evidence.notes, *self.divisions(), *self.cautions()),
        )

    def warn(self) -> None:
        """Warn the caller of the function that calls this of every doubt and caution."""
        if remarks := [*self.doubts(), *self.cautions()]:
            warnings.warn(" ".join(remarks), DarkbayesWarning, stacklevel=3)

    def doubts(self, remedy: str = _IF_IMPROPER) -> Iterator[str]:
        """Why the evidence may be off by a constant. `remedy` is that for an improper prior."""
        if improper := [f.subject for f in self.findings if f.log_mass == math.inf]:
            subject = ", ".join(improper)
            yield (
                f"{subject} {'have' if ',' in subject else 'has'} a flat prior, or another that is "
                "improper: its mass is infinite, so the evidence has an arbitrary constant. "
                + remedy
            )
        for finding in self.findings:
            if math.isnan(finding.log_mass):
                yield (
                    f"The mass of the prior of {finding.subject} was not divided out, because "
                    f"{finding.problem}. The evidence is right only if that prior integrates to 1; "
                    f"once it does, {_AS_WRITTEN}."
                )
        for text in self.unclear:
            yield (
                f"It is unclear whether {text} belongs to the prior or to the likelihood, and it "
                "was counted with the likelihood. Write it into the statement that it belongs to; "
                f"or, if the priors integrate to 1, {_AS_WRITTEN}."
            )

    def cautions(self) -> Iterator[str]:
        """What was presumed."""
        for text in self.presumed:
            yield (
                f"As PyMC does, darkbayes counts {text} with the likelihood, although it holds no "
                "data. If it is meant as part of the prior, the evidence is off by a constant."
            )

    def divisions(self) -> Iterator[str]:
        """What is divided out."""
        for finding in self.findings:
            if not math.isfinite(finding.log_mass) or finding.log_mass == 0:
                continue
            if not finding.names:
                note = "With no likelihood, a constant is part of the prior, and was divided out"
            elif finding.stated:
                note = f"The prior of {finding.subject} does not integrate to 1, and was normalised"
            else:
                note = f"{finding.subject} has no prior statement, and was given a uniform prior"
            yield f"{note} (log mass as written {finding.log_mass:+.4f})."
