# BSIM-BULK 107.0 with its high-voltage option, through OSDI. The order is that of xia.yaml: long channel, short
# channel and drift region, scaling, capacitances, and a global polish.
#
# The module has no drift length, so one card serves one drift region.
version: 1

start:
  hvmod: 1
  rdsmod: 1  # the drift resistor exists only beside outer series resistances,
  minr: 1m  # and those only if this is above 0, which is not so in every simulator
  hvcap: has_cv
  cvmod: has_cv
  shmod: 1
  iimod: has_ib and vds_max > 8

  toxe: [tox, 2.7n * vgs_max]  # without C-V: about 3.7 MV/cm at the highest gate voltage
  ndep: [(body * 3.45e-11 / toxe)^2 / 3.32e-29, 1e23]
  vfb: vth - 0.0517 * log(ndep / 1e16) - sqrt(1.72e-30 * ndep * log(ndep / 1e16)) * toxe / 3.45e-11 - 0.05
  ndepcv: ndep
  vfbcv: vfb
  ngate: 2e26
  nfactor: 0.05
  u0: 1.3 * gain * toxe / 3.45e-11
  ua: 0.2
  ud: 0.05
  vsat: 1e5
  pclm: 0.05
  # The defaults suit a thin oxide and a low voltage.
  eta0: 0.003
  etab: 0
  pscbe2: 0
  bvs: 10 + vds_max
  bvd: [breakdown, 10 + 3 * vds_max]

  rsw: 0.02e6 * ron
  rdw: 0.1e6 * ron
  rdlcw: 0.4e6 * ron
  ndriftd: 2 * idsat / (1.6e-19 * vdrift)
  prthv: 1.5
  rth0: 0.02
  cth0: 1u / rth0  # a thermal time constant of 1 µs

  alpha0: 0.02 if has_ib else 0
  beta0: 25
  alphadr: 0  # until its step

  lover: [lgdov, 0.3u]
  loveracc: lover
  ndr: 1e23
  vfbov: 0
  cgso: 1e-10 if has_cv else 0
  cgdo: cgso

# The module clips or refuses these without declaring a range.
bounds:
  nfactor: [0, 5]
  ua: [0, 20]
  ud: [0, 50]
  eu: [0.2, 5]
  ucs: [0.2, 5]
  delta: [0.02, 0.49]
  pclm: [1e-4, 100]
  pdiblc: [0, 10]
  psat: [0.25, 10]
  prwg: [0, 100]
  cdscd: [0, 1]
  k1: [0, 5]
  cgso: [0, 1e-7]
  cgdo: [0, 1e-7]
  cgsl: [0, 1e-7]
  cgdl: [0, 1e-7]
  cgbo: [0, 1e-7]
  lover: [0, 20u]
  loveracc: [0, 20u]
  ndr: [1e20, 1e26]
  ndep: [1e21, 1e25]
  ndepcv: [1e21, 1e25]
  ngate: [1e24, 1e28]
  mjs: [0.05, 0.95]
  mjd: [0.05, 0.95]
  mjswgs: [0.05, 0.95]
  mjswgd: [0.05, 0.95]
  pbs: [0.2, 5]
  pbd: [0.2, 5]
  pbswgs: [0.2, 5]
  pbswgd: [0.2, 5]

priors:
  toxe: {spread: 0.1, log: true}
  vfb: 0.3
  vfbcv: 0.3
  nfactor: 0.2
  nfactorl: 1
  nfactorw: 1
  u0: {spread: 0.3, log: true}
  ua: 0.5
  uc: 0.03
  ud: 0.5
  eta0: 0.01
  etab: 0.002
  cdscd: {spread: 0.01, log: false}
  k2: 0.05
  lk2: 0.05
  wk2: 0.05
  lvfb: 0.2
  wvfb: 0.2
  pvfb: 0.1
  ndepl1: 0.3
  ndepw: 0.3
  u0l: 0.3
  wu0: 0.01
  pu0: 0.005
  ual: 0.5
  uaw: 0.5
  vsat: {spread: 0.3, log: true}
  vsatl: 0.5
  vsatw: 0.5
  delta: 0.1
  deltal: 0.5
  ptwg: 1
  pclm: {spread: 0.7, log: true}
  pclml: 1
  pdiblc: 0.01
  k0: 0.5
  rsw: {spread: 0.7, log: true}
  rdw: {spread: 0.7, log: true}
  prwg: {spread: 0.5, log: true}
  rdlcw: {spread: 0.5, log: true}
  ndriftd: {spread: 0.3, log: true}
  pdrwb: 0.03
  prthv: 1
  athv: 0.5
  prt: 1
  at: 0.5
  kt1: 0.3
  kt2: 0.05
  kt1l: 1e-7
  ua1: 2e-3
  ud1: 1
  utel: 0.3
  kt1exp: {spread: 0.5, log: false}
  eu1: 0.3
  iit: 0.5
  alpha0: {spread: 1, log: true}
  alpha0l: 1
  beta0: {spread: 0.3, log: true}
  alphadr: {spread: 1, log: true}
  betadr: {spread: 0.5, log: true}
  drii1: {spread: 0.3, log: true}
  drii2: 5
  deltaii: {spread: 1, log: true}
  rth0: {spread: 0.5, log: true}
  cth0: {spread: 1, log: true}
  wth0: 3u
  lover: {spread: 0.3u, log: false}
  loveracc: {spread: 0.3u, log: false}
  ndr: {spread: 1, log: true}
  vfbov: 0.5
  cgdl: 3e-10
  ckappad: {spread: 0.7, log: true}
  cjs: {spread: 0.7, log: true}
  cjd: {spread: 0.7, log: true}
  cjswgs: {spread: 0.7, log: true}
  cjswgd: {spread: 0.7, log: true}

scales: {on: 2, low: 0.08, gm: 2, gds: 8, ib: 0.2, cap: 3, y22: 10, junction: 0.5}
points: 700
iterations: 12
tolerance: 0.02
prior_weight: 0.003

lists:
  long_linear:
    - [vfb, nfactor, u0, ua, eu, ud]
    - {when: has_body_bias, free: [ndep, k2, uc]}
  short_linear: [{when: lengths > 1, free: [lvfb, nfactorl, u0l, {when: has_body_bias, free: [ndepl1, lk2]}]}]
  drift_linear: [rdlcw, rdw, prwg, {when: has_body_bias, free: [pdrwb]}]
  saturation: [vsat, delta, ptwg, pclm, eta0, k0, {when: lengths > 1, free: [vsatl, deltal, pclml]}]
  drift_saturation: [ndriftd, mdrift, rth0, newer_saturation]
  avalanche:
    - {when: has_ib, free: [alpha0, beta0]}
    - {when: has_ib and lengths > 1, free: [alpha0l]}
  gate_capacitance: [toxe, vfbcv, ndepcv, ngate]
  overlaps: [cgso, cgdo, cgdl, ckappad, lover, loveracc, ndr, vfbov, dlc, newer_overlaps]
  # bsimbulk.yaml fills these.
  newer_saturation: []
  newer_widths: []
  newer_overlaps: []
  newer_polish: []

steps:
  - id: oxide
    title: Oxide and doping
    devices: WL
    data: [cgg, cgc]
    temperatures: ref
    parameters: [gate_capacitance, {when: cv_lengths < 2, free: [overlaps]}]
  - id: long
    title: Long channel, linear region
    devices: WL
    data: [idvg_lin]
    temperatures: ref
    parameters: [long_linear, {when: lengths < 2, free: [rdlcw]}]
  - loop: corners
    repeat: 2
    steps:
      - id: short
        title: Short channel and drift resistance
        devices: [WL, WS]
        data: [idvg_lin]
        temperatures: ref
        parameters: [long_linear, short_linear, drift_linear]
      - id: temperature
        title: Linear region over temperature
        when: temperatures > 1
        needs: a second temperature
        devices: [WL, WS]
        data: [idvg_lin]
        parameters:
          - [kt1, ute, ua1, eu1, prthv, {when: temperatures > 2, free: [kt1exp]}]
          - [{when: has_body_bias, free: [kt2]}, {when: lengths > 1, free: [kt1l, utel]}]
      - id: saturation
        title: Saturation, quasi-saturation, heating and avalanche
        devices: [WL, WS]
        data: [dc]
        temperatures: ref
        targets: {on: 2, low: 0.08, gm: 2, gds: 8, ib: 1}  # Ib may still lack the drift region's part
        points: 1200
        iterations: 20
        parameters: [saturation, drift_saturation, drift_linear, avalanche, u0, ua, vfb]
      - id: kirk
        title: Avalanche in the drift region
        when: has_ib and vds_max > 8
        needs: Ib at high Vds
        devices: [WL, WS]
        data: [idvg_sat, idvd]
        temperatures: ref
        # It sets in at half the highest current, with the field of as many carriers as the doping.
        start:
          drii1: 2 * 1.6e-19 * vdrift * ndriftd / idsat
          drii2: 1
          deltaii: 0.01
          betadr: 2 * sqrt(3e-9 * ndriftd * vds_max)
          alphadr: 5 * ib_ratio / betadr
        iterations: 20
        parameters: [avalanche, alphadr, betadr, drii1, drii2, deltaii, rth0, pclm]
      - id: heating
        title: Saturation and heating over temperature and frequency
        when: temperatures > 1 or has_y22
        needs: a second temperature, or y22
        devices: [WL, WS]
        data: [idvg_sat, idvd, idvd_pulse, y22]
        points: 1200
        parameters:
          - [rth0, ndriftd, vsat, {when: has_y22, free: [cth0]}]
          - {when: temperatures > 1, free: [at, athv, {when: has_ib, free: [iit]}]}
  - id: lengths
    title: Length array
    when: lengths > 2
    needs: a third channel length
    devices: LA
    data: [dc]
    temperatures: ref
    points: 1200
    parameters: [long_linear, short_linear, saturation, lint, ual, dsub]
  - id: widths
    title: Width arrays
    when: widths > 1
    needs: a second width
    devices: [WA, sWA]
    data: [dc]
    temperatures: ref
    points: 1200
    parameters:
      - [wint, wvfb, wu0, nfactorw, uaw, vsatw, wth0, wr, vfb, u0, rdlcw]
      - {when: lengths > 1, free: [pvfb, pu0]}
      - {when: has_body_bias, free: [ndepw, wk2]}
      - newer_widths
  - id: overlaps
    title: Overlap capacitances, and the step in Cgd(Vd)
    data: [cv, cg_vd, gate_charge]
    temperatures: ref
    iterations: 25
    parameters:
      - [gate_capacitance, overlaps, {when: has_cgs, free: [cgsl]}]
      - {when: cv_widths > 1, free: [dwc, cgbo]}
  - id: junctions
    title: Junction capacitances
    data: [cj]
    start: {cjsws: 1e-10, cjswd: 1e-10, cjswgs: 1e-10, cjswgd: 1e-10}
    iterations: 30
    parameters:
      - [cjs, pbs, mjs, cjsws, cjswgs, pbswgs, mjswgs]
      - [cjd, pbd, mjd, cjswd, cjswgd, pbswgd, mjswgd]

  - id: polish
    title: Global polish
    points: 4000
    iterations: 40
    tolerance: 0.004
    parameters:
      - fitted
      - [rsw, ucs, psat, pdiblc, cdscd, newer_polish, {when: has_body_bias, free: [k1, etab, prwb]}]
      - {when: temperatures > 1, free: [prt, ud1]}
