version: 2
description: The figures and curves of a packaged power MOSFET's data sheet.

simulation: {card: power, bench: keithley-power}

# Copy this file, and state your part's type, ratings and constants. Biases are written as for an n-type
# device, and are mirrored by "type: p". The part needs a heat sink for power_max.
ratings:
  vgs_max: 20
  vds_max: 60
  id_max: 1
  power_max: 20
  pulse_id_max: 20
  pulse_power_max: 200
  breakdown_max: 1.4 * vds_max  # the drain goes no higher in search of BVdss
  forward_max: 1.5
  vth_max: 5
  thermal_time: 10m

constants:
  vg_on: 10  # the gate drive of Rds(on) and Qg
  id_on: 10  # the current of Rds(on) and Vsd

checks: {vg_on: vg_on, vd: 10m}

devices:
  part: {}

# vg_off is 0 V, unless the device check finds a depletion device.
tests:
  vth: {tie: gd, id: 250u}
  igss: {vg: [vgs_max, -vgs_max], measure: ig, limits: {ig: 1u, id: 1m}, nplc: 5, settle: 0.02}
  idss: {vg: vg_off, vd: vds_max, limits: {id: 100u}, nplc: 5, settle: 0.02}
  leakage: {vg: vg_off, vd: {from: 0, to: vds_max, points: 31}, limits: {id: 100u}, stop: true}
  bvdss: {vg: vg_off, id: 250u, hold: 0.1}
  subthreshold:
    vg: {from: vth - 1.5, to: vth + 0.2, points: 35}
    vd: 5
    stop: true
  transfer_lin:
    vg: {from: vth - 1, to: vg_on, points: 81}
    vd: 20m
  gate_charge:
    optional: true
    ig: 1n
    qg: 15n  # about what you expect; ig is to take ten seconds or more over it
    vg: [vg_off, vg_on]
    vd: vds_max / 2
    id: 0.1  # the load; it flows for seconds, so it is far below a data sheet's

  rdson: {vg: vg_on, id: id_on, limits: {vd: 5}, pulse: &pulse {width: 300u, period: 50m}}
  transfer:
    vg: {from: vth - 0.5, to: vg_on, step: 0.1}
    vd: 10
    pulse: *pulse
    stop: true
  output:
    vd: {from: 0, to: 10, step: 0.2}
    vg: [vth + 0.5, vth + 1, vth + 1.5, vth + 2, 0.7 * vg_on, vg_on]
    pulse: *pulse
    stop: true
  body_diode: {vg: vg_off, id: {from: -id_on / 100, to: -id_on, points: 21, log: true}, pulse: *pulse}
  third_quadrant:
    vg: [vth, vg_on]
    id: {from: -id_on / 20, to: -id_on, points: 20}
    pulse: *pulse

  ciss: &capacitance
    optional: true
    high: g
    low: dsb
    vg: vg_off
    vd: [{from: 0, to: 9.5, step: 0.5}, {from: 10, to: vds_max, points: 21}]
    freq: 1meg
    limits: {id: 1m}
    stop: true
  coss: {<<: *capacitance, high: d, low: gsb}
  crss: {<<: *capacitance, high: d, low: g}
  cgg: {optional: true, high: g, low: dsb, vg: {from: -vg_on, to: vg_on, points: 81}, freq: 1meg}
