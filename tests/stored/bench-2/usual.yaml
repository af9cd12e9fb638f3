version: 2
description: A Keysight B1505A with high-power, high-current and high-voltage modules.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  b1505:
    model: B1505A
    address: <GPIB0::17::INSTR>

max_volts: 200  # the lowest rating among cables, probes and adapters

# A curve takes the first setup that can do it; the operator moves the drain's cable.
dc:
  - {g: b1505.1, d: b1505.3}
  - {g: b1505.1, d: b1505.5, max_volts: 40, max_amps: 20}
  - {g: b1505.1, d: b1505.7, max_volts: 3000}

cv:
  meter: b1505
  tees: {high: b1505.7, low: b1505.1, max_volts: 3000}
  corrections: [open, short]

ramp: {step: 5, dwell: 10m}
