version: 1
description: The bias plans of Loginov's thesis (Brno, 2019, sections 3.1.1 and 4.1), on four widths.

model: bsim4-macro
simulation: {bench: agilent-4156}

# Biases are written as for an n-type device, and are mirrored by "type: p".
ratings: {vgs_max: 3.6, vds_max: 40, id_max: 20m, power_max: 1}

temperatures: 27

sizes: {l: 1u}
devices:
  W20: {w: 20u, groups: dc}
  W10: {w: 10u, groups: dc}
  W5: {w: 5u, groups: dc}
  W3: {w: 3u, groups: dc}
  CV_W150: {w: 150u, as: w * 1u, ps: 2 * w, adx: w * 3.5u, groups: cv}

tests:
  idvg_low:
    devices: dc
    vg: {from: 0, to: 3.6, step: 0.02}
    vd: 0.1
  idvg_body:  # the thesis fits the body effect, but does not list these biases
    devices: dc
    optional: true
    vg: {from: 0, to: 3.6, step: 0.02}
    vd: 0.1
    vb: [-1, -2, -3]
  idvg_high:
    devices: dc
    vg: {from: 0, to: 3.6, step: 0.02}
    vd: [0.5, 1, 2, 5]
  idvd_sat:
    devices: dc
    vd: {from: 0, to: 35, step: 0.5}
    vg: [0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5]
  idvd_lin:
    devices: dc
    sweep: vd
    vd: {from: 0, to: 3, step: 0.05}
    vg: {from: 1, to: 3, step: 0.2}
  cg:  # Cgd, Cgds and Cgb
    devices: cv
    high: g
    low: [d, ds, b]
    vg: {from: -3.6, to: 3.6, step: 0.1}
    freq: 100k
    amplitude: 0.05
  cdsbg:  # the whole gate capacitance, driven from the other side for less noise
    devices: cv
    high: dsb
    low: g
    vd: {from: -3.6, to: 3.6, step: 0.1}
    stop: true
    freq: 100k
    amplitude: 0.05
  cbd:
    devices: cv
    high: d
    low: b
    vd: {from: 0, to: 40, step: 1}
    stop: true
    freq: 100k
    amplitude: 0.05
  cbs:
    devices: cv
    high: s
    low: b
    vs: {from: 0, to: 3, step: 0.1}
    freq: 100k
    amplitude: 0.05
