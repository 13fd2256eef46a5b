"""The analytic route: the marginals, scores and posteriors of any model, by quadrature."""
