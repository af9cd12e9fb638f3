"""Compiled Verilog-A modules (OSDI) behind the `Model` protocol."""
