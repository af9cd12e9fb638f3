version: 1
ratings: {vgs_max: 5.5, vds_max: 45, id_max: 20m, power_max: 1}
simulation: {bench: keithley-2600}
devices:
  W25_L1: {w: 25u, l: 1u}
tests:
  idvg_lin:
    vg: {from: 0, to: vgs_max, step: 0.25}
    vd: 0.1
  idvd:
    vd: {from: 0, to: 20, step: 1}
    vg: [vth + 1, vgs_max]
