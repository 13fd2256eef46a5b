"""The errors and warnings that darkbayes raises on purpose."""


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy.

    Example:
        >>> try:
        ...     darkbayes.Measurements([10.2, 11.9, 9.1], [0.3, -0.5, 0.8])
        ... except InputError as error:
        ...     print(error)
        The uncertainty in row 2 is -0.5. An uncertainty must be positive: ...
    """


class DarkbayesWarning(UserWarning):
    """A result was computed, but may not mean what the caller expects.

    Example:
        Under an improper prior, an evidence has an arbitrary constant:

        >>> import warnings
        >>> program = "parameters { real mu; } model { 1 ~ normal(mu, 1); }"
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     found = darkbayes.stan_evidence(program, rng=1)
        >>> found.reliable, DarkbayesWarning in [warning.category for warning in caught]
        (False, True)
    """
