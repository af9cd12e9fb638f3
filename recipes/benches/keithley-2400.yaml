version: 1
description: A Keithley 2400 on the gate and a 2410 on the drain, with a 4284A.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  gate: {model: 2400, address: <GPIB0::24::INSTR>}
  drain: {model: 2410, address: <GPIB0::25::INSTR>}
  lcr: {model: 4284A, address: <GPIB0::17::INSTR>}

max_volts: 500  # the lowest rating among cables, probes and adapters

dc: {g: gate.a, d: drain.a}

cv:
  meter: lcr
  tees: {high: drain.a, low: gate.a, max_volts: 200}
  corrections: [open, short]
