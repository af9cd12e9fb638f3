version: 1
description: A Keithley 2400 on the gate and a 2410 on the drain, with a 4284A.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
# For more current, a 2420 on the drain gives 3 A up to 21 V, and 1 A up to 63 V.
# Over-voltage protection that you set on a front panel is kept, and a test above it is refused.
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
