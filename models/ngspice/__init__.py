"""Subcircuits as models, evaluated by ngspice."""
