version: 2
description: A Keysight B1500A with its C-V unit, and temperature control.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  b1500:
    model: B1500A
    address: <GPIB0::17::INSTR>
    # 'ldmos scan' lists yours. The two SMUs behind an SCUU cannot feed the tees.
    modules: {1: B1517A, 2: B1517A, 3: B1517A, 4: B1517A}
  chuck: {model: ATS-545, address: <GPIB0::9::INSTR>}

max_volts: 100  # the lowest rating among cables, probes and adapters

dc: {g: b1500.1, d: b1500.2, s: ground, b: b1500.3}

cv:
  meter: b1500
  tees: {high: b1500.2, low: b1500.1}
  corrections: [open, short]

temperature: {control: chuck}
