# The flow for rf-macro, in the order of Lee et al.: drift resistance, cold parasitics, substrate network,
# channel current, intrinsic elements, and then a polish. docs/rf.md describes it.
#
# The paper peels one layer off the measured data after another. Here each step fits its layer within the
# whole subcircuit, which comes to the same and lets later steps correct earlier ones.
version: 1

start:
  tox: [tox, 2n * vgs_max]
  vth0: vth
  u0: 2 * gain * tox / 3.45e-11
  nfactor: (ideality - 1) * 8n / tox
  # Equation 2 as fitted to the two-length method, or else a share of the on-resistance
  rd0: [lee_rd0, 0.6 * ron / 45u * 1.2u / ldrift, 0.6 * ron / 45u]
  rd1: ["max(lee_rd1, 0.1 * rd0)", 0.5 * rd0]
  rd3: [lee_rd3, 1.5 / vgs_max]
  rd4: [lee_rd4, 1 / vds_max]
  rd5: lee_rd5
  rd6: [lee_rd6, 2 / vds_max]
  rs: 0.03 * ron
  rd: 0.03 * ron
  rg: 0.4 * cold_rin
  ri: 0.4 * cold_rin
  cgs0: 0.9 * cold_cgs
  cgs1: max(rf_cgg - cold_cgs - cold_cgd, 0.3 * cold_cgs)
  vgs1: vth
  cgd0: 0.5 * cold_cgd
  cgd1: cold_cgd
  cdd: 0.5 * cold_cds
  cds0: 0.15 * cold_cds
  cds1: 0.35 * cold_cds
  rdd: 5 * cold_rin

scales: {on: 1, low: 0.05, gm: 1.5, gds: 6, rf: 1.5}
points: 600
iterations: 10
tolerance: 0.02
prior_weight: 0.001

lists:
  drift: [rd0, rd1, rd3, rd4, rd5, rd6]
  series: [rg, rs, rd, lg, ls, ld]
  substrate: [cdd, vjdd, mjdd, rdd, cds0, cds1, vjds, mjds]
  channel:
    - [vth0, nfactor, voff, eta0, u0, ua, ub, rdsw, vsat, a0, ags, delta, pclm, pdiblc2, pvag]
    - {when: has_body_bias, free: [k1]}
    - {when: temperatures > 1, free: [kt1, ute, atv, rdtc1]}
  intrinsic: [ri, cgs0, cgs1, vgs1, dvgs, cgd0, cgd1, vgd1, dvgd]

steps:
  - id: drift
    title: Drift resistance
    data: [dc]
    temperatures: ref
    window: vgs > 0.4 * vgs_max
    targets: [on]
    points: 400
    parameters: [drift, u0, vsat, rdsw]
  - id: cold
    title: Cold parasitics
    required: has_rf
    needs: S-parameters at the cold bias, Vgs = Vds = 0 V
    data: [rf]
    window: abs(vgs) < 0.02 and abs(vds) < 0.02
    targets: [rf]
    points: 200
    prior_weight: 0.01
    parameters: [rg, lg, ls, ld, ri, cgs0, cgd1, cdd, cds1, rdd]
  - id: substrate
    title: Substrate network
    data: [rf]
    window: abs(vgs) < 0.02
    targets: [rf]
    points: 400
    prior_weight: 0.005
    parameters: [substrate, cgd0, cgd1, dvgd]
  - id: channel
    title: Channel current
    data: [dc]
    points: 900
    iterations: 15
    parameters: [channel, drift]
  - id: intrinsic
    title: Intrinsic elements
    data: [rf, cap]
    parameters: [intrinsic, series, cdd, rdd, cds0, cds1]
  - id: polish
    title: Global polish
    data: [dc, rf, cap]
    points: 1800
    iterations: 6
    prior_weight: 0.0005
    parameters: [fitted, tox]
