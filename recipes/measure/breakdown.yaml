version: 1
description: Off-state leakage, then the breakdown voltage by forced current, of one device.

simulation: {bench: keithley-2600}

# Biases are written as for an n-type device, and are mirrored by "type: p".
ratings:
  vgs_max: 5.5
  vds_max: 45
  id_max: 20m
  power_max: 1
  # The drain goes no higher under a forced current. A point that reaches this is flagged "compliance":
  # the device did not break down.
  breakdown_max: 2.2 * vds_max

devices:
  W25_L1: {w: 25u, l: 1u}

tests:
  gate_leakage:
    vg: {from: -vgs_max, to: vgs_max, points: 23}
    measure: ig
    limits: {ig: 1u}
    nplc: 5
  leakage:
    vg: vg_off  # 0 V, unless the device check finds a depletion device
    vd: {from: 0, to: vds_max, points: 46}
    limits: {id: 10u}
    stop: true  # at compliance, to spare a device that breaks down early
    nplc: 5
  breakdown:
    vg: vg_off
    id: {from: 10n, to: 10u, points: 13, log: true}
    delay: 1  # for the smallest current to charge the cable
