# The default flow for mm20: the channel where it limits the current, the drift region where that does, and
# then both together. docs/flows.md describes the format, and docs/mm20.md the parameters.
version: 1

start:
  toxo: [tox, 2.7n * gate_drive]  # without C-V: about 3.7 MV/cm at the highest gate drive
  nsubo: [(body * 3.45e-11 / toxo)^2 / 3.32e-29, 1e23]
  vfbo: vth - 0.0517 * log(nsubo / 1e16) - sqrt(1.72e-30 * nsubo * log(nsubo / 1e16)) * toxo / 3.45e-11 - 0.05
  uo: 1.3 * gain * toxo / 3.45e-11
  theta3: 0.25 if polarity > 0 else 0.12
  rsh0: ["max(rdrift, 0.1 * ron / ldrift)", 0.6 * ron / ldrift, 0.6 * ron / 1u]
  tsi: 0.5 * gate_drive * 3.45e-11 / toxo / (1.6e-19 * nd)  # doping worth half the gate drive
  udr:  # the thin-oxide part starts with a small share of Ron
    - max(lgdov, 10n) * toxo / 3.45e-11 / (0.1 * ron * gate_drive)
    - 1u * toxo / 3.45e-11 / (0.1 * ron * gate_drive)
  theta3dr: [0.3 * lgdov / 1u, 0.3]
  a2o: 4 * vds_max + 10
  swimpact: has_ib
  vbrd: breakdown
  stfbr: breakdown_tc
  rjun: 1n  # so that all of the resistance follows the width
  rjunw: [diode_ron * w, 100u]
  vjun: max(diode_knee - 1.5, 0)
  gthw: power_max / 40 / w if nominal_sizes else gthw

scales: {on: 2, low: 0.1, gm: 3, gds: 12, ib: 0.4, cap: 6, y22: 20, junction: 0.5}
points: 1500
iterations: 20
tolerance: 0.01
prior_weight: 0.003

lists:
  linear:
    - [vfbo, cto, uo, theta1o]
    - {when: has_body_bias, free: [nsubo, dphibo, theta2]}
  saturation: [theta3, aro, alpl, cfo]
  drift: [rsh0, udr, tsi, theta1acc, {when: has_body_bias, free: [dfbo]}, {when: drift_lengths > 1, free: [xl]}]
  quasi_saturation: [theta3dr, ardr, alpdr, nd]
  lengths:
    - {when: lengths > 1, free: [vfbl, lvaro, ctl, theta1l]}
    - {when: lengths > 1 and has_body_bias, free: [nsubl]}
  widths:
    - {when: widths > 1, free: [vfbw, wvaro, xw, ctw, theta1w]}
    - {when: widths > 1 and has_body_bias, free: [nsubw]}
    - {when: widths > 1 and lengths > 1, free: [vfblw]}

steps:
  - id: gate
    title: Oxide and overlap
    devices: WL
    data: [cv]
    temperatures: ref
    parameters: [toxo, nd, vfbdr, facov, cfrw, cfrdw]
  - id: linear
    title: Channel, linear region
    devices: WL
    data: [linear]
    temperatures: ref
    parameters: [linear, {when: lengths < 2, free: [rsh0]}]
  - id: drift
    title: Drift resistance and size terms
    data: [linear]
    temperatures: ref
    parameters: [linear, drift, lengths, widths]
  - id: saturation
    title: Saturation of the channel
    data: [dc]
    temperatures: ref
    window: vgs < vth + 0.5 * (vgs_max - vth)
    targets: [on, low, gm, gds]
    parameters: [linear, saturation, {when: lengths > 1, free: [cfl, arl]}]
  - id: quasi-saturation
    title: Saturation of the drift region, and heating
    data: [dc, idvd_pulse]
    temperatures: ref
    targets: [on, gm, gds]
    points: 2500
    parameters:
      - [drift, quasi_saturation, saturation, uo, theta1o, gthw]
      - {when: has_pulse_structure, free: [pulse_scale, pulse_resistance]}
  - id: avalanche
    title: Avalanche
    when: has_ib
    needs: a bulk current above the noise
    data: [dc]
    targets: [ib]
    parameters: [a1o, a2o, a3o, {when: lengths > 1, free: [a1l]}, {when: temperatures > 1, free: [sta1o]}]
  - id: temperature
    title: Temperature
    when: temperatures > 1
    needs: a second temperature
    data: [dc, y22]
    points: 3000
    parameters:
      - [stvfbo, stbeto, sttheta1, sttheta3, strsh, stbetdr, sttheta3dr, gthw]
      - {when: has_y22, free: [tauth]}
  - id: capacitances
    title: Gate capacitances
    data: [cv, cg_vd, gate_charge]
    temperatures: ref
    parameters: [facov, cfrw, cfrdw, vfbdr, {when: cv_lengths > 1, free: [dlq]}]
  - id: junctions
    title: Junction capacitances
    data: [cj]
    parameters:
      - [cjorbot, vbirbot, pbot, cjorsti, cjorgat, cjorbotd, vbirbotd, pbotd, cjorstid, cjorgatd]
      - [cjorbotx, vbirbotx, pbotx, cjorstix]
  - id: diodes
    title: Junction leakage and breakdown
    data: [diode, breakdown]
    targets: [junction]
    parameters:
      - {when: has_diode, free: [idsatrbot, idsatrsti, csrhbot, nfj, rjunw]}
      - [idsatrbotd, idsatrgatd, csrhbotd, csrhgatd, {when: has_breakdown, free: [vbrd, gbr]}]
  - id: reverse
    title: Third quadrant
    when: has_third_quadrant
    needs: Id-Vd at negative Vds
    targets: [rev]
    parameters: [rjunw, idsatrgatd, vjun, vjung, vsoft, {when: temperatures > 1, free: [stvjun, phig]}]
  - id: polish
    title: Global polish
    points: 8000
    iterations: 60
    tolerance: 0.002
    parameters: [fitted, vpo, vfbdr, {when: has_body_bias, free: [cfbo]}, {when: widths > 1, free: [gtho]}]
