# BSIM4 through OSDI: the generic flow, from start values that the data give. It has no drift region, so a series
# resistance stands in; the model bsim4-macro does better.
version: 1
extends: generic

start:
  toxe: [tox, 2.7n * vgs_max]
  vth0: polarity * vth
  k1: [body, 0.5]
  u0: 1.3 * gain * toxe / 3.45e-11
  ua: 1n
  nfactor: 1
  rdsw: 0.4e6 * ron
  prwg: 0.05
  vsat: 1e5
  eta0: 0.01
  pscbe2: 1n
  alpha1: 0.02 if has_ib else 0
  beta0: 25

bounds:
  nfactor: [0, 10]
  prwg: [0, 10]

priors:
  toxe: {spread: 0.1, log: true}
  vth0: 0.3
  prwg: 0.1
  eta0: {spread: 1, log: true}
  alpha1: {spread: 1, log: true}
