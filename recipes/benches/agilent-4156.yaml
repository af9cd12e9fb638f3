version: 2
description: An Agilent 4156 with the 41501B expander and an E4980A, as in Loginov's thesis.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  spa:
    model: 4156
    address: <GPIB0::17::INSTR>
    modules: {1: HRSMU, 2: HRSMU, 3: HRSMU, 4: HRSMU, 5: HPSMU}
  lcr: {model: E4980A, address: <GPIB0::18::INSTR>}

max_volts: 200  # the lowest rating among cables, probes and adapters

dc: {g: spa.1, d: spa.5, s: ground, b: spa.3}

cv:
  meter: lcr
  corrections: [open, short]

temperature: {ambient: 27}
