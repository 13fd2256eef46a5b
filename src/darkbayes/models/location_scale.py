"""Location-scale: τ multiplies every uncertainty, as the Birge ratio does.

x ~ N(Xβ, τ²U),    or, with degrees of freedom,    r_i = τ u_i t with ν_i degrees of freedom.
"""

from darkbayes.models import student_t
from darkbayes.models.model import BuiltinModel, NormalModel
from darkbayes.models.shape import FACTOR

LOCATION_SCALE = NormalModel.of(
    variance=lambda reported, tau: tau**2 * reported,
    sampler=lambda errors, reported, tau, rng: tau * errors,
    with_dof=BuiltinModel(
        lambda r, reported, tau, xp: student_t.log_density(r, tau * reported.u, reported.dof),
        name="location_scale",
        title="location-scale",
        written="location-scale",
        kind=FACTOR,
        stan="return student_t_lpdf(r | dof, 0, tau * u);",
        pymc=lambda r, reported, tau, pm, pt: pm.logp(
            pm.StudentT.dist(nu=reported.dof, mu=0, sigma=tau * reported.u), r
        ),
        sampler=lambda errors, reported, tau, rng: (
            tau * student_t.from_normal(errors, reported.dof, rng)
        ),
    ),
)
