"""What the prior of a model's τ sees of the uncertainties."""

import numpy as np

from darkbayes.core.linalg import Rotation
from darkbayes.core.types import Floats
from darkbayes.models.model import Model
from darkbayes.priors.spectrum import UNIT_SPECTRUM, Spectrum, typical_of


def spectrum_for(model: Model, uncertainties: Floats, rotation: Rotation) -> Spectrum:
    """U, expressed in the unit of the model's τ.

    A term in the data's unit to the power k equals the uncertainty u_i at τ = u_i^k, so those take
    the place of the uncertainties. The reference prior of random effects then becomes that of the
    variance u² + τ²u^(2−2k). A factor's prior sees one measurement, of the typical size.
    """
    is_factor, power = model.tau
    if is_factor:
        if not power:
            return UNIT_SPECTRUM
        size = float(typical_of(uncertainties)) ** power
        return Spectrum(1, size, np.array([size**2]), np.ones(1))
    if power == 1:
        return Spectrum.of(uncertainties, rotation.eigenvalues, rotation.columns)
    sizes = uncertainties**power
    return Spectrum.of(sizes, sizes**2, (sizes / uncertainties)[:, None])
