"""Instrument drivers, and simulators that speak the same wire protocols."""
