version: 1
description: DC on three drift lengths and two-port S-parameters, for the RF model of Lee et al.

model: rf-macro
simulation: {card: rf, bench: keithley-rf}

# Biases are written as for an n-type device, and are mirrored by "type: p".
ratings: {vgs_max: 5, vds_max: 9, id_max: 100m, power_max: 0.9}

checks: {gate_leakage: 1u}  # bias tees leak too

sizes: {w: 60u, l: 0.3u}
devices:
  W60_LD0.3: {ldrift: 0.3u, subsite: 1}
  W60_LD1.3: {ldrift: 1.3u, subsite: 2}
  W60_LD0.8: {ldrift: 0.8u, subsite: 3, groups: rf}

dummies:
  open: {subsite: 4}
  short: {subsite: 5}

tests:
  idvg:
    vg: {from: 0, to: vgs_max, step: 0.05}
    vd: [0.1, 1, 3.5, 6]
  idvd:
    sweep: vd
    vd: {from: 0, to: vds_max, step: 0.1}
    vg: {from: 1, to: vgs_max, step: 0.5}
  spar_cold:  # no bias gives the series elements; the drain steps give the substrate network
    devices: rf
    two_port: {dummies: [open, short]}
    freq: {from: 0.4g, to: 10.4g, points: 51}
    vg: 0
    vd: [0, 0.5, 1, 2, 3.5, 6, vds_max]
  spar:
    devices: rf
    two_port: {dummies: [open, short]}
    freq: {from: 0.4g, to: 10.4g, points: 51}
    vg: [0.5, 0.8, 1, 1.5, 2, 3, 4, vgs_max]
    vd: [0.2, 1, 3.5, 6]
