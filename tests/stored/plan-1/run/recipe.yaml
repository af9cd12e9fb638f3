version: 1
description: Several tests, devices and temperatures, in an order that the plan changes.
ratings: {vgs_max: 5.5, vds_max: 45, id_max: 20m, power_max: 1, breakdown_max: 99}
temperatures: [100, 25, -40]
devices:
  A: {w: 25u, l: 1u, subsite: 1}
  B: {w: 25u, l: 25u, subsite: 2}
tests:
  idvg: {vg: [1, 2, 3], vd: 0.1}
  pulsed: {devices: A, temperatures: 25, pulse: {width: 250n, period: 1m}, vd: [5, 10], vg: 4}
  cgd: {temperatures: 25, high: d, low: g, vd: [0, 20, 45]}
  leakage: {vd: [0, 20, 45], limits: {id: 1u}}
  idvd: {sweep: vd, vd: [1, 5, 10], vg: [vth + 0.5, 5], delay: 10m}
  breakdown: {devices: B, id: [1u, 10u]}
