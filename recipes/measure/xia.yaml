version: 1
description: The data for a scalable model, after Xia et al. (IEEE JEDS 8, 2020, section III).

model: ldsp
flow: xia
simulation: {bench: keithley-4200a}

# Biases are written as for an n-type device, and are mirrored by "type: p".
ratings:
  vgs_max: 5.5
  vds_max: 45
  vbs_max: 5
  id_max: 20m if w <= 25u else 100m
  power_max: 1 if w <= 25u else 2.5
  thermal_time: 1u

temperatures: [25, -40, 100, 175]

sizes: {ldrift: 2.5u, lgdov: 0.5u, lgdov2: 1u, adx: w * 3.5u}

# The arrays are spaced about evenly in 1/L and 1/W.
devices:
  W25_L25: {w: 25u, l: 25u, subsite: 1, groups: dc}  # wide and long
  W25_L1: {w: 25u, l: 1u, subsite: 2, groups: dc}  # wide and short
  W3_L25: {w: 3u, l: 25u, subsite: 3, groups: dc}  # narrow and long
  W3_L1: {w: 3u, l: 1u, subsite: 4, groups: dc}  # narrow and short
  W25_L3: {w: 25u, l: 3u, subsite: 5, groups: dc}  # the length array
  W25_L1.5: {w: 25u, l: 1.5u, subsite: 6, groups: dc}
  W10_L25: {w: 10u, l: 25u, subsite: 7, groups: dc}  # the width array
  W5_L25: {w: 5u, l: 25u, subsite: 8, groups: dc}
  W3_L3: {w: 3u, l: 3u, subsite: 9, groups: dc}  # the secondary length array
  W3_L1.5: {w: 3u, l: 1.5u, subsite: 10, groups: dc}
  W10_L1: {w: 10u, l: 1u, subsite: 11, groups: dc}  # the secondary width array
  W5_L1: {w: 5u, l: 1u, subsite: 12, groups: dc}
  # The four corners again, with enough fingers for a capacitance meter.
  CV_W25_L25: {w: 2500u, l: 25u, nf: 100, subsite: 13, groups: cv}
  CV_W25_L1: {w: 2500u, l: 1u, nf: 100, subsite: 14, groups: cv}
  CV_W3_L25: {w: 300u, l: 25u, nf: 100, subsite: 15, groups: cv}
  CV_W3_L1: {w: 300u, l: 1u, nf: 100, subsite: 16, groups: cv}
  RF_W10_L1: {w: 80u, l: 1u, nf: 8, subsite: 17}

dummies:
  open: {subsite: 18}
  short: {subsite: 19}

tests:
  idvg_lin:
    devices: dc
    vg: {from: 0, to: vgs_max, points: 111}
    vd: 0.1
    vb: [0, -vbs_max / 2, -vbs_max]
    measure: id
  idvg_sat:
    devices: dc
    vg: {from: 0, to: vgs_max, points: 111}
    vd: [round(0.27 * vds_max), round(0.45 * vds_max), round(0.62 * vds_max)]
    measure: [id, ib]
  idvd:
    devices: dc
    vd: {from: 0, to: vds_max, points: 61}
    vg: [vth + 0.5, 0.5 * vgs_max, 0.65 * vgs_max, 0.8 * vgs_max, vgs_max]
    measure: [id, ib]
  cxg:
    devices: cv
    temperatures: 25
    high: g
    low: [dsb, d, s, b]
    vg: {from: -vgs_max, to: vgs_max, points: 111}
  cgd:
    devices: cv
    temperatures: 25
    high: d
    low: g
    freq: 1meg
    vd: {from: 0, to: vds_max, points: 61}
    stop: true
  y22:
    devices: W25_L1
    temperatures: 25
    optional: true
    high: d
    low: gsb
    freq: {from: 10k, to: "min(10meg, meter_fmax)", points: 24, log: true}
    vg: vgs_max / 2
    vd: vds_max / 2
    integration: long
  cxg_spar:
    devices: RF_W10_L1
    temperatures: 25
    optional: true
    two_port: {bandwidth: 100}
    freq: 2g
    vg: {from: -vgs_max, to: vgs_max, points: 45}
    vd: [0, vds_max / 8, vds_max / 4, vds_max / 2]
  idvd_pulse:
    devices: W25_L1
    temperatures: 25
    optional: true
    pulse: {width: 250n, period: 1m}
    vd: {from: 0, to: 2 / 3 * vds_max, points: 41}
    vg: [0.5 * vgs_max, 0.65 * vgs_max, 0.8 * vgs_max, vgs_max]
