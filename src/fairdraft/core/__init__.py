"""The stepper: it runs an algorithm, repeats questions under noise and states the guarantee. No I/O."""
