"""Instruments in software, below the drivers. Start from `instruments.simulators.bench.SimulatedBench`."""
