version: 2
description: The keys of version 2, and a stress.
simulation: {card: power, bench: keithley-power}
ratings: {vgs_max: 20, vds_max: 70, id_max: 1, power_max: 20, breakdown_max: 85}
checks: {vg_on: 10, vd: 10m}
order: written
devices:
  part: {}
tests:
  vth: {tie: gd, id: 250u}
  leakage: {vd: [60, 65, 69, 70], limits: {id: 10u}, hold: 0.1, settle: 0.02, range: {lowest: 100n}}
  bti: {vg: 15, stress: [10, 2min], between: vth}
  gate_charge: {ig: 2n, qg: 15n, vg: [0, 10], vd: 30, id: 0.1}
