# The flow for bsim4-macro, in the order of Loginov's thesis (Brno, 2019; its sections are in the titles).
#
# The thesis has one length and one temperature; the steps for those are added. Every slope costs a
# simulation here, so the steps take few points, and currents and capacitances are polished apart.
version: 1

start:
  toxe: [tox, 2.7n * vgs_max]  # without C-V: about 3.7 MV/cm at the highest gate voltage
  vth0: [vth_short, vth]
  k1: [body, 0.05 * toxe / 1n]
  ndep: (k1 * 3.45e-11 / toxe)^2 / 3.32e-23
  u0: 1.2 * gain * toxe / 3.45e-11
  rdrift: ["max(rdrift, 0.1 * ron / ldrift)", 0.5 * ron / ldrift, 0.3 * ron / 1u]
  rdv: max(0.3 * vds_max, 4)
  cgso: cov
  cgdo: 0.5 * cov
  beta0: 2 * vds_max + 20
  alpha1: ib_ratio / vds_max * exp(beta0 / vds_max)
  rdbeta: 0.3 * beta0
  rdalpha: ib_ratio / vds_max

scales: {on: 3, low: 0.15, gm: 4, gds: 30, ib: 1.5, cap: 4}
points: 500
iterations: 8
tolerance: 0.03
prior_weight: 0.002

lists:
  threshold: [vth0, nfactor, voff, minv]
  mobility: [u0, ua, ub]
  resistance: [rdrift, rdg, rdsw, prwg]
  body: [{when: has_body_bias, free: [k1, k2, uc, rdb]}]
  saturation: [vsat, a0, ags, rdv, rdp, rdknee, {when: has_body_bias, free: [keta]}]
  output_resistance: [pclm, pdiblc2, pvag, delta, eta0]
  gate: [qinner, ovvth, ovk1, ovndep, ovl, ovvoffcv, ovnoff, dlc, voffcv, noff, k1cv, acde]
  overlaps: [cgso, cgdo, cgbo, cgsl, cgdl, ckappa]

steps:
  - id: 1
    title: Threshold, mobility, resistance and swing at low Vds (3.2.1)
    devices: WS
    data: [idvg_lin]
    temperatures: ref
    window: vbs > -0.1
    targets: [on, low, gm]
    points: 200
    parameters: [threshold, mobility, rdrift]
  - id: 2
    title: Body effect (3.2.1)
    when: has_body_bias
    needs: body bias
    devices: WS
    data: [idvg_lin]
    temperatures: ref
    targets: [on, low, gm]
    points: 300
    parameters: [body, vth0, nfactor, voff]
  - id: 3
    title: Output characteristics (3.2.2)
    devices: WS
    data: [idvd, idvg_sat]
    temperatures: ref
    targets: [on, ib]
    points: 400
    parameters: [saturation, pclm, delta, {when: has_ib, free: [alpha1, beta0, rdalpha, rdbeta]}]
  - id: 4
    title: Transfer characteristics at high Vds (3.2.3)
    devices: WS
    data: [idvg]
    temperatures: ref
    targets: [on, low, gm]
    points: 400
    iterations: 4
    parameters: [threshold, eta0, u0, ua, vsat]
  - id: 5
    title: Output resistance and on-resistance (3.2.4)
    devices: [WS, DA]
    data: [dc]
    temperatures: ref
    targets: [on, low, gm, gds]
    iterations: 5
    parameters:
      - [output_resistance, resistance, mobility, vsat, rdv, rdp]
      - {when: drift_lengths > 1, free: [lcorr, rdvl]}
  - id: length
    title: Length
    when: lengths > 1
    needs: a second channel length
    devices: [LA, DA]
    data: [dc]
    temperatures: ref
    targets: [on, low, gm, gds, ib]
    points: 700
    parameters:
      - [vth0l, voffl, nfactorl, u0l, ual, vsatl, a0l, pclml, {when: has_body_bias, free: [k1l]}]
      - {when: has_ib, free: [alphal]}
      - [vth0, mobility, rdrift, vsat, a0, ags]
  - id: 6
    title: Narrow-width threshold and the drift resistance's width (3.3)
    when: widths > 1
    needs: a second width
    devices: [WL, WS, NL, NS]
    data: [dc]
    temperatures: ref
    targets: [on, low, gm]
    points: 600
    parameters: [k3, wint, dwg, wcorr, vth0, u0, rdrift, {when: has_body_bias, free: [k3b]}]
  - id: temperature
    title: Temperature
    when: temperatures > 1
    needs: a second temperature
    devices: [WL, WS]
    data: [dc]
    targets: [on, low, gm]
    points: 700
    parameters: [kt1, ute, ua1, ub1, atv, rdtc1, rdtc2, rdvt, {when: has_body_bias, free: [kt2]}]
  - id: polish
    title: Polish of the currents
    data: [dc]
    targets: [on, low, gm, gds, ib]
    points: 2000
    iterations: 6
    tolerance: 0.02
    parameters: [fitted, a2]
  - id: 7
    title: Gate capacitances and overlaps (4.2.1, 4.3)
    data: [cv, cg_vd, cg_high_vds, gate_charge]
    temperatures: ref
    targets: [cap, qg]
    points: 700
    iterations: 15
    tolerance: 0.01
    parameters: [gate, overlaps, {when: cv_widths > 1, free: [dwc, ovk3]}]
  - id: 8
    title: Junction capacitances (4.2.2)
    data: [cj]
    targets: [cap]
    points: 200
    iterations: 15
    parameters: [cjs, cjsa, cjsp, vjs, mjs, cjd, cjda, cjdp, vjd, mjd]
  - id: spar
    title: Capacitances from S-parameters
    when: has_rf
    needs: S-parameters against frequency
    data: [rf, cap]
    window: freq < 3g  # above this the gate and substrate resistances show, which the subcircuit lacks
    targets: [rf, cap]
    iterations: 15
    parameters: [gate, overlaps, cjd, vjd, mjd]
