"""The PyMC engine, which samples with nutpie."""
