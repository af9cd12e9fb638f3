version: 1
description: Id-Vg and Id-Vd of a long and a short 45 V LDMOS on each of a wafer's 200 dies.

# 'centre' is the wafer's centre in the prober's die indices; here it lies between four dies.
wafer: {name: W01, diameter: 200m, pitch: 11.3m, edge: 3m, centre: [0.5, 0.5]}

simulation:
  card: n45
  bench: keithley-4200a
  variation:  # standard deviations over the wafer: in volts for vfbo, and relative for the others
    parameters:
      vfbo: {random: 15m, radial: 12m}
      uo: {random: 0.02, radial: -0.01}
      rsh0: {random: 0.025, radial: 0.03}
    correlations: [[vfbo, uo, -0.4]]
    dead: 0.03

ratings: {vgs_max: 5.5, vds_max: 45, id_max: 50m, power_max: 2}

# The long channel tells the mobility from the drift resistance.
sizes: {w: 25u, ldrift: 2.5u, lgdov: 0.5u, lgdov2: 1u}
devices:
  W25_L1: {l: 1u, subsite: 0}
  W25_L25: {l: 25u, subsite: 1}

tests:
  idvg_lin:
    vg: {from: 0, to: vgs_max, step: 0.05}
    vd: 0.1
    measure: id
  idvd:
    devices: W25_L1
    vd: {from: 0, to: 20, step: 0.5}
    vg: [3, vgs_max]
    measure: id
