"""Ready-made oracles. Each lives in a module of its own, imported when it is needed."""
