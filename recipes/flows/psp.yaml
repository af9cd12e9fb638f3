# PSP 103 through OSDI: the generic flow, from start values that the data give. It has no drift region, so a
# series resistance stands in.
version: 1
extends: generic

start:
  swimpact: has_ib
  toxo: [tox, 2.7n * vgs_max]
  nsubo: [(body * 3.45e-11 / toxo)^2 / 3.32e-29, 1e23]
  vfbo: vth - 0.0517 * log(nsubo / 1e16) - sqrt(1.72e-30 * nsubo * log(nsubo / 1e16)) * toxo / 3.45e-11 - 0.05
  npck: 1e21
  uo: 1.3 * gain * toxo / 3.45e-11
  rsw1: 0.2e6 * ron
  a1o: 0.3
  a2o: 25

# The module clips these without declaring a range.
bounds:
  cto: [0, 3]
  mueo: [0, 20]
  xcoro: [0, 3]
  thesato: [0, 10]
  thesatl: [0, 10]
  alpl: [0, 2]
  cfl: [0, 1]

priors:
  toxo: {spread: 0.1, log: true}
  vfbo: 0.3
  rsw1: {spread: 0.5, log: true}
  a1o: {spread: 1, log: true}
