"""Student-t scale: each laboratory has its own factor on its uncertainty, scattered about τ.

r_i = τ u_i t,    with 4 degrees of freedom by default.
"""

from darkbayes.core.choices import written_choice
from darkbayes.core.errors import InputError
from darkbayes.models import student_t
from darkbayes.models.model import BuiltinModel
from darkbayes.models.shape import FACTOR

_USUAL_DF = 4


def student_t_scale(df: float = _USUAL_DF) -> BuiltinModel:
    """The model with `df` degrees of freedom. Any but the usual number shows in its name."""
    if not 1 <= df <= 1e6:
        raise InputError(f"The df of student-t-scale is {df:g}. Give one from 1 to 1e6.")
    usual = df == _USUAL_DF
    return BuiltinModel(
        lambda r, reported, tau, xp: student_t.log_density(r, tau * reported.u, df),
        name="student_t_scale" if usual else f"student_t_scale_{df:.12g}",
        title="Student-t scale" if usual else f"Student-t scale (df {df:g})",
        written=written_choice("student-t-scale", {} if usual else {"df": df}),
        kind=FACTOR,
        stan=f"return student_t_lpdf(r | {float(df)!r}, 0, tau * u);",
        pymc=lambda r, reported, tau, pm, pt: pm.logp(
            pm.StudentT.dist(nu=pt.constant(df, dtype="float64"), mu=0, sigma=tau * reported.u), r
        ),
        sampler=lambda errors, reported, tau, rng: tau * student_t.from_normal(errors, df, rng),
    )
