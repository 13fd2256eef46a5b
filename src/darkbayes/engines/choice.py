"""From what the user asks for to the engines that run."""

from __future__ import annotations

from collections.abc import Sequence

from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.engines.engine import Engine, Problem
from darkbayes.engines.protocol import Sampler
from darkbayes.engines.pymc.engine import PyMCEngine
from darkbayes.engines.stan.engine import StanEngine
from darkbayes.models import PAPER_MODELS, with_priors

#: Every engine by name, in the order of the reports.
ENGINES: dict[str, Engine] = {engine.name: engine for engine in (PyMCEngine(), StanEngine())}


def choose_engines(
    names: Sequence[str] | str | None, problem: Problem
) -> tuple[list[Engine], list[str]]:
    """The engines to run, and a note on any that the default leaves out."""
    asked = list(ENGINES) if names is None else [names] if isinstance(names, str) else list(names)
    if not asked or any(name not in ENGINES for name in asked):
        raise InputError(f"Cannot run the engines {asked}. Choose from {', '.join(ENGINES)}.")
    engines = [engine for engine in ENGINES.values() if engine.name in asked]
    if problem.folder is not None and not any(engine.runs_programs for engine in engines):
        raise InputError("--stan-dir has no effect without Stan. Add --engine stan.")
    obstacles = {engine: reason for engine in engines if (reason := engine.obstacle(problem))}
    if obstacles and (names is not None or problem.folder is not None):
        engine, reason = next(iter(obstacles.items()))
        other = next(name for name in ENGINES if name != engine.name)
        raise InputError(f"{engine.title} cannot be run: {reason}. Check with --engine {other}.")
    notes = [f"{engine.title} was not run: {reason}." for engine, reason in obstacles.items()]
    return [engine for engine in engines if engine not in obstacles], notes


def standard_sampler(name: str, data: Measurements) -> Sampler:
    """One of the paper's models under its reference prior, in the quickest engine that can run."""
    if data.design is not None:
        raise InputError(
            f"{name} stands for the model with one common mean here. For a design, use "
            "darkbayes.cross_check."
        )
    problem = Problem(data, [c for c in with_priors(PAPER_MODELS) if c.model.name == name])
    engine = next(engine for engine in reversed(ENGINES.values()) if not engine.obstacle(problem))
    return engine.prepare(problem).samplers[name]
