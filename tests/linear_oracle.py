"""A linear mean by dense matrices and brute force. Nothing here comes from darkbayes."""

import itertools

import numpy as np
from oracle import LS, prior_density, tau_rule


def network(n=30, p=8, seed=0):
    """x, U and X of an adjustment: p constants, measured alone or as differences of two."""
    rng = np.random.default_rng(seed)
    columns = np.zeros((n, p), dtype=int)
    columns[np.arange(n), np.append(np.arange(p), rng.geometric(0.45, n - p) % p)] = 1
    for row in range(p, n, 3):
        columns[row, (columns[row].argmax() + 1) % p] = -1
    u, shared = 10 ** rng.uniform(-1, 2, n), np.eye(4)[rng.integers(4, size=n)]
    covariance = (0.7 * np.eye(n) + 0.3 * shared @ shared.T) * np.outer(u, u)
    x = columns @ rng.normal(0, 50, p) + 1.3 * np.linalg.cholesky(covariance) @ rng.normal(size=n)
    return x, covariance, columns


class LinearModel:
    """One model under one prior."""

    def __init__(self, model, x, covariance, columns, prior="reference"):
        self.model, self.x, self.covariance, self.columns = model, x, covariance, columns
        self.tau, self.weights = tau_rule(1.0 if (prior, model) == ("at-least-one", LS) else 0.0)
        if prior == "jeffreys":
            information = self._fit(range(len(x)))[1]
            self.weights = self.weights * prior_density("reference", model, covariance)(self.tau)
            scale = np.sqrt(np.linalg.det(information))
            self.weights *= self.tau ** -columns.shape[1] if model == LS else scale
        else:
            self.weights = self.weights * prior_density(prior, model, covariance)(self.tau)

    def _fit(self, rows):
        rows, t2 = list(rows), self.tau[:, None, None] ** 2
        u, columns, x = self.covariance[np.ix_(rows, rows)], self.columns[rows], self.x[rows]
        c = t2 * u if self.model == LS else u + t2 * np.eye(len(rows))
        w = np.linalg.inv(c)
        information = columns.T @ w @ columns
        beta = np.linalg.solve(information, (columns.T @ w @ x)[..., None])[..., 0]
        residual = (x - beta @ columns.T) * (len(rows) > columns.shape[1])
        return beta, information, np.einsum("ki,kij,kj->k", residual, w, residual), c

    def _terms(self, rows, b=1.0):
        _, information, chi_squared, c = self._fit(rows)
        log_f = np.linalg.slogdet(2 * np.pi * c)[1] + chi_squared
        return self.weights * np.exp(
            -(b * log_f + np.linalg.slogdet(b * information / 2 / np.pi)[1]) / 2
        )

    def log_marginal(self, rows=None, fraction=1.0):
        return np.log(self._terms(range(len(self.x)) if rows is None else rows, fraction).sum())

    def posterior(self):
        """The probability of each τ, and the mean and covariance of β there."""
        rows = range(len(self.x))
        (beta, information, *_), terms = self._fit(rows), self._terms(rows)
        return terms / terms.sum(), beta, np.linalg.inv(information)


def full_rank_subsets(matrix, size):
    subsets = np.array(list(itertools.combinations(range(len(matrix)), size)))
    return subsets[np.linalg.matrix_rank(matrix[subsets]) == matrix.shape[1]]
