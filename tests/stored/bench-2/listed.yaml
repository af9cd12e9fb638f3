version: 2
description: A B1500A with a high-power SMU in slots 1 and 2, and two SMUs behind an SCUU.
instruments:
  b1500:
    model: B1500A
    address: <GPIB0::17::INSTR>
    modules: {1: B1510A, 3: B1511B, 4: B1517A, 5: B1517A, 6: B1520A/N1301A}
max_volts: 200
dc: {g: b1500.5, d: b1500.1, b: b1500.4}
cv:
  meter: b1500
  tees: {high: b1500.1, low: b1500.3}
  corrections: [open, short]
