"""The errors and warnings that darkbayes raises on purpose."""


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy."""


class DarkbayesWarning(UserWarning):
    """A result was computed, but may not mean what the caller expects."""
