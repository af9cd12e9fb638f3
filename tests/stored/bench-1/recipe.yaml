version: 1
ratings: {vgs_max: 5, vds_max: 250, id_max: 10m, power_max: 0.5}
devices:
  A: {w: 10u, l: 1u}
tests:
  idvg: {vg: {from: 0, to: 4, step: 1}, vd: 0.1}
  pulsed: {pulse: {width: 100u, period: 100m}, vd: [0, 5, 10], vg: 4}
  leak: {vd: [0, 20, 210], vg: 0, limits: {id: 1u}}
  cgd: {high: d, low: g, vd: [0, 20, 45], limits: {id: 1m}}
