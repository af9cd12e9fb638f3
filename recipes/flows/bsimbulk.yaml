# BSIM-BULK 107.2 with its high-voltage option: the flow of release 107.0, and the parameters added since.
version: 1
extends: bsimbulk107

start:
  dsmooth: 0.05
  rdlcwcv: 0.3 * rdlcw

priors:
  a0: 0.5
  ags: 0.5
  ptwghv: {spread: 0.02, log: false}
  gadrift: {spread: 0.01, log: false}
  rdvds: 5
  rdlcwcv: {spread: 1, log: true}
  alpha0w: 0.5

lists:
  newer_saturation: [a0, ptwghv, {when: vds_max > 8, free: [gadrift, rdvds]}]
  newer_widths: [{when: has_ib, free: [alpha0w]}]
  newer_overlaps: [rdlcwcv]
  newer_polish: [ags, {when: has_ib, free: [beta1, beta2]}]
