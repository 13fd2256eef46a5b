"""The Stan engine, which runs on stanli and needs no compiler."""
