version: 1
description: Id-Vg, Id-Vd and C-V on four sizes of a 45 V LDMOS.

simulation: {bench: keithley-2600}

ratings: {vgs_max: 5.5, vds_max: 45, id_max: 50m, power_max: 2}

sizes: {ldrift: 2.5u, lgdov: 0.5u, lgdov2: 1u}
devices:
  W25_L25: {w: 25u, l: 25u, groups: dc}
  W25_L1: {w: 25u, l: 1u, groups: dc}
  W3_L25: {w: 3u, l: 25u, groups: dc}
  W3_L1: {w: 3u, l: 1u, groups: dc}
  CV_W25_L25: {w: 2500u, l: 25u, nf: 100, groups: cv}
  CV_W25_L1: {w: 2500u, l: 1u, nf: 100, groups: cv}

tests:
  idvg_lin:
    devices: dc
    vg: {from: 0, to: vgs_max, step: 0.05}
    vd: 0.1
  idvg_sat:
    devices: dc
    vg: {from: 0, to: vgs_max, step: 0.05}
    vd: [12, 28]
  idvd:
    devices: dc
    vd: {from: 0, to: 36, step: 0.5}
    vg: [2, 3, 4, vgs_max]
  cxg:
    devices: cv
    high: g
    low: [dsb, d]
    vg: {from: -vgs_max, to: vgs_max, step: 0.2}
  cgd:
    devices: CV_W25_L1
    high: d
    low: g
    freq: 1meg
    vd: {from: 0, to: 36, step: 0.75}
    stop: true
