"""Turns a model's equations, written once, into vectorised kernels with exact derivatives."""
