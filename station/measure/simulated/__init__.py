"""The simulated bench: a device behind the simulated instruments, and an operator who does as told."""
