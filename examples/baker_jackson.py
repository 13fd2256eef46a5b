"""Baker and Jackson's variance u² + τ²u^(2β). Run: darkbayes check DATA --model THIS_FILE"""

import darkbayes

BETA = 0.5  # 0 is random effects; at 1, every uncertainty grows by the same factor


def baker_jackson(r, u, tau, xp):
    variance = u**2 + tau**2 * u ** (2 * BETA)
    return -(xp.log(2 * xp.pi * variance) + r**2 / variance) / 2


stan = f"return normal_lpdf(r | 0, hypot(u, tau * u^{BETA}));"
model = darkbayes.Model(baker_jackson, title="Baker-Jackson", stan=stan)
