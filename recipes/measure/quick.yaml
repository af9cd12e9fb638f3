version: 1
description: Id-Vg and Id-Vd of the one device under the probes, in under a minute.

# Copy this file, and state your device's type, ratings and sizes. Biases are written as for an n-type
# device, and are mirrored by "type: p". vg_off is 0 V, unless the device check finds a depletion device.
ratings: {vgs_max: 5.5, vds_max: 45, id_max: 20m, power_max: 1}

simulation: {bench: keithley-2600}

devices:
  W25_L1: {w: 25u, l: 1u}

tests:
  idvg_lin:
    vg: {from: vg_off, to: vgs_max, points: 111}
    vd: 0.1
    range: {lowest: 100n}  # lower ranges take up to a second a point to settle
  idvg_sat:
    vg: {from: vg_off, to: vgs_max, points: 56}
    vd: vds_max / 2
    range: {lowest: 100n}
  idvd:
    vd: {from: 0, to: 2 / 3 * vds_max, points: 61}
    vg: [vth + 0.5, 0.5 * vgs_max, 0.75 * vgs_max, vgs_max]
