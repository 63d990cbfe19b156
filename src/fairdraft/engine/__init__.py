"""Drives algorithms: steps generators, outvotes noise, batches, retries and journals."""
