"""The analytic route: marginals by closed forms and quadrature, and what follows from them."""
