# The official PSPHV 1.0.6, through OSDI: the switches, start values, 20 steps and 3 loops of Xia, McAndrew and
# van Langevelde (IEEE JEDS 8, 2020), with the paper's sections V and VI, junctions and a global polish.
#
# Each slope costs one more evaluation of the module, so steps take fewer points than in xia.yaml.
version: 1

start:
  # Section II. The module has no swvdscale: scaling acts once vdscale is above 1.
  swgeo: 1
  swtgmos: 1
  swbgmos: 0
  swet: 1
  swimpact: 1
  swvdimp: 1
  swdelvtac: 1
  swnud: has_body_bias
  dfto: 0
  psirto: 2  # the module wants it whenever dfto is given, and psirbo with dfbo
  dfbo: 0.03
  psirbo: 2
  rsw1: 0
  lgdov: [lgdov, 0.3u]

  toxo: [tox, 2.7n * vgs_max]  # without C-V: about 3.7 MV/cm at the highest gate voltage
  toxovo: toxo
  toxovdo: toxo
  toxovd2o: 8 * toxo
  nsubo: [(body * 3.45e-11 / toxo)^2 / 3.32e-29, 1e23]
  vfbo: vth - 0.0517 * log(nsubo / 1e16) - sqrt(1.72e-30 * nsubo * log(nsubo / 1e16)) * toxo / 3.45e-11 - 0.05
  cto: 0.05
  uo: 1.3 * gain * toxo / 3.45e-11
  xcoro: 0.02
  lp1: [l_min, 1u]
  vdscaleo: 0.8  # off, so that it stays off where the data do not want it; steps 2 and 6 switch it on
  thesatl: 0.2 if polarity > 0 else 0.1
  alpl: 0.005
  cfl: 0.001
  rsh0: ["max(rdrift, 0.1 * ron / ldrift)", 0.5 * ron / ldrift]
  mumto: 0.02
  tc1o: 0.005
  a2o: 4 * vds_max + 10
  a1o: 0.1 if has_ib or vds_max > 8 else 0
  jhc: 0.5 * idsat
  beta: 2 * sqrt(jhc * vds_max)
  alphabo: 0.1 / beta if has_ib and vds_max > 8 else 0
  gtho: 1e-4
  gthw: 20
  gthl: 10
  gtha: 1e6
  ctho: 1u * gtho  # step 9: a thermal time constant of 1 µs
  cthw: 1u * gthw
  cthl: 1u * gthl
  ctha: 1u * gtha
  lov: 30n if has_cv else 0
  novo: 5e24
  novdo: 1e23
  novd2o: 1e22
  cfrw: 5e-17 if has_cv else 0
  cfrdw: cfrw
  cjorbot: 3e-4 if has_cj else 0
  cjorbotd: cjorbot
  cjorbotx: cjorbot / 3
  cjorsti: 1e-10 if has_cj else 0
  cjorstid: cjorsti
  cjorstix: cjorsti
  cjorgat: cjorsti
  cjorgatd: cjorsti
  idsatrbot: 1e-7 if has_diode else 0
  idsatrbotd: idsatrbot
  idsatrsti: 1e-13 if has_diode else 0
  idsatrstid: idsatrsti
  idsatrgatd: 1e-13 if has_breakdown else 0
  vbrrgatd: breakdown

# The module clips these itself without declaring a range, and a clipped parameter has no slope.
bounds:
  cto: [0, 3]
  ctl: [-0.3, 3]
  cfl: [0, 1]
  cso: [0, 20]
  mueo: [0, 20]
  themuo: [0.1, 6]
  xcoro: [0, 3]
  fetao: [0, 5]
  thesato: [0, 10]
  thesatl: [0, 10]
  thesatgo: [-0.45, 20]
  thesatbo: [-0.45, 1]
  vdscaleo: [0.8, 10]
  vdscalel: [0, 10]
  aro: [0, 20]
  alpl: [0, 2]
  alp1l1: [0, 2]
  alp2l1: [0, 100]
  cfbo: [0, 1]
  a1o: [0, 1e4]
  a3o: [0, 5]
  a4o: [0, 2]
  nsubo: [1e21, 1e25]
  npo: [1e24, 1e28]
  novo: [1e21, 1e27]
  novdo: [1e21, 1e27]
  novd2o: [1e20, 1e27]
  facneffaco: [0.02, 20]
  gfacnudo: [0.1, 3]
  vsbnudo: [0, 10]
  dvsbnudo: [0.1, 20]
  cgbovl: [0, 1e-12]
  cfrw: [0, 1e-14]
  cfrdw: [0, 1e-14]
  rsw1: [0, 1e5]
  alphabo: [0, 10]
  mumii1o: [0, 1e3]
  mumii2o: [0, 1e3]
  mhc: [0.1, 2]
  vdismooth: [0.01, 0.3]  # section V: more puts a kink in the gate charge

priors:
  toxo: {spread: 0.1, log: true}
  toxovd2o: {spread: 0.5, log: true}
  uo: {spread: 0.3, log: true}
  vfbo: 0.3
  cto: 0.2
  ctl: 0.2
  ctgo: 1
  cso: 0.5
  mueo: 0.5
  thesatgo: 0.5
  vdscaleo: 0.5
  vdscalel: 0.5
  vdscalew: 0.3
  vdscalelw: 0.3
  aro: 0.3
  arl: {spread: 0.3, log: false}
  alpl: 0.02
  alp1l1: 0.02
  alp2l1: 0.5
  cfl: 0.005
  fol1: 0.2
  fol2: 0.05
  fbet1: 0.5
  lvarl: 0.5
  lvarw: 1
  wvarw: 1
  wvarl: 1
  rsw1: 300
  stbeto: 0.7
  stbetl: 0.3
  stmueo: 1
  stthemuo: 1
  stxcoro: 1
  stcso: 1
  stthesato: 1
  stvdscaleo: 0.5
  a1o: {spread: 1, log: true}
  a2o: {spread: 0.3, log: true}
  a3o: 0.3
  a1l: 0.5
  a1w: 0.5
  a3l: 0.3
  a3cvdo: 0.02
  a3cvdl: 0.02
  sta2o: 0.5
  rsh0: {spread: 0.7, log: true}
  xl: 1u
  xw: 0.5u
  dfbo: {spread: 0.05, log: false}
  dfbw: 0.5
  mumto: 0.05
  mumtoff: 1
  clm1l: 0.01
  tc1o: 0.003
  tc1w: 0.001
  tc2o: 1e-5
  tc2w: 3e-6
  ecritw: 0.3
  xvsato: 0.5
  xbeta: 0.5
  tegth: 0.7
  alphabo: {spread: 1, log: true}
  jhc: {spread: 0.4, log: true}
  mhc: {spread: 0.15, log: false}
  mumii1o: 0.1
  mumii2o: 0.1
  gtho: {spread: 0.7, log: true}
  gthw: {spread: 0.7, log: true}
  gthl: {spread: 0.7, log: true}
  gtha: {spread: 0.7, log: true}
  ctho: {spread: 1, log: true}
  cthw: {spread: 1, log: true}
  ctha: {spread: 1, log: true}
  lov: 50n
  xlgdovq: 0.2u
  novo: {spread: 1, log: true}
  novdo: {spread: 1, log: true}
  novd2o: {spread: 1, log: true}
  vfbov: 0.3
  vfbovd: 0.3
  vfbovd2: 0.5
  facneffaco: {spread: 0.3, log: true}
  qmc: {spread: 0.5, log: false}
  vdi0o: {spread: 1, log: true}
  vdismooth: {spread: 0.3, log: true}
  cjorbot: {spread: 0.7, log: true}
  cjorsti: {spread: 0.7, log: true}
  cjorgat: {spread: 0.7, log: true}
  cjorbotd: {spread: 0.7, log: true}
  cjorstid: {spread: 0.7, log: true}
  cjorgatd: {spread: 0.7, log: true}
  cjorbotx: {spread: 0.7, log: true}
  cjorstix: {spread: 0.7, log: true}
  idsatrbot: {spread: 2, log: true}
  idsatrsti: {spread: 2, log: true}
  idsatrbotd: {spread: 2, log: true}
  idsatrstid: {spread: 2, log: true}
  idsatrgatd: {spread: 2, log: true}
  vbrrgatd: {spread: 5, log: false}

scales: {on: 2, low: 0.08, gm: 2, gds: 8, ib: 0.2, cap: 3, y22: 10, junction: 0.5}
points: 700
iterations: 12
tolerance: 0.02
prior_weight: 0.003

lists:
  long_linear:
    - [vfbo, cto, ctgo, uo, mueo, themuo, cso]
    - {when: has_cv or has_body_bias, free: [nsubo, dphibo]}
    - {when: has_body_bias, free: [xcoro]}
  long_saturation: [vdscaleo, aro, thesatgo, {when: lengths > 1, free: [thesato]}]
  long_avalanche: [{when: has_ib, free: [a1o, a2o, a3o, a3cvdo]}]
  long_temperature: [stvfbo, stbeto, stmueo, stthemuo, {when: has_body_bias, free: [stxcoro]}]
  drift_linear: [rsh0, mumto, {when: has_body_bias, free: [dfbo]}, {when: drift_lengths > 1, free: [xl]}]
  drift_saturation: [ecrito, ecorno, dfbo, clm1l]
  heating: [gthw, gtha, {when: temperatures > 1, free: [tegth, xvsato]}]
  short_linear: [{when: lengths > 1, free: [dphibl, ctl, lvaro, {when: has_body_bias, free: [fol1]}]}]
  short_saturation: [thesatl, cfl, alpl, {when: lengths > 1, free: [vdscalel, arl]}]
  short_avalanche: [long_avalanche, {when: has_ib and lengths > 1, free: [a1l, a3l, a3cvdl]}]
  kirk: [{when: has_ib and vds_max > 8, free: [alphabo, beta, jhc, mhc]}]
  clamping: [{when: has_cg_high_vds or has_cg_vd, free: [vdi0o]}]
  gate_capacitance: [toxo, delvtaco, facneffaco, npo, qmc]
  overlaps:
    - [lov, novo, cfrw, xlgdovq, novdo, vfbovd, cfrdw]
    - {when: has_cgs, free: [vfbov]}
    - {when: has_cg_vd and lgdov2 > 0, free: [toxovd2o, novd2o, vfbovd2]}

steps:
  - loop: 2
    repeat: 2
    steps:
      - id: 1
        title: Oxide and doping
        devices: WL
        data: [cgg, cgc]
        temperatures: ref
        parameters: [gate_capacitance, vfbo, lov, xlgdovq]
        set: {toxovo: toxo, toxovdo: toxo}
      - id: 2
        title: Long channel, linear region
        devices: WL
        data: [idvg_lin, cgg]
        temperatures: ref
        parameters: [long_linear, {when: has_cgg, free: [gate_capacitance]}, {when: lengths < 2, free: [rsh0]}]
        set: {vdscaleo: "max(vdscaleo, 1.1)"}
      - id: 3
        title: Long channel, saturation
        devices: WL
        data: [dc]
        temperatures: ref
        parameters:
          - [long_saturation, long_avalanche, uo, mueo, themuo, cto, dphibo]
          - {when: has_body_bias, free: [thesatbo]}
          - {when: lengths < 2, free: [rsh0, thesatl, ecrito]}
      - id: 4
        title: Long channel, linear region over temperature
        when: temperatures > 1
        needs: a second temperature
        devices: WL
        data: [idvg_lin]
        parameters: [long_temperature]
      - id: 5
        title: Long channel, saturation over temperature
        when: temperatures > 1
        needs: a second temperature
        devices: WL
        data: [idvg_sat, idvd]
        parameters: [stthesato, stvdscaleo, {when: has_ib, free: [sta2o]}]
      # The clamp hands the rest of Vds to the drift region, so it comes before that region's avalanche.
      - id: clamp
        title: Clamping of the inner drain voltage (section V)
        when: has_cg_high_vds or has_cg_vd
        needs: Cgg-Vg at high Vds, or Cgd-Vd
        devices: WS
        data: [cg_high_vds, cg_vd, cv]
        temperatures: ref
        points: 300
        outliers: 0  # a misplaced drop in Cgd looks like a spike
        start: {swvdiclmp: 1, vdi0o: vgs_max}
        # Cgd drops a volt or two above the clamp, too sharply for slopes to find the place.
        tries:
          - {vdi0o: 0.96 * cgd_step - 1}
          - {vdi0o: 0.96 * cgd_step - 1.7}
          - {vdi0o: 0.96 * cgd_step - 2.4}
          - {vdi0o: 0.96 * cgd_step - 3.1}
          - {vdi0o: 0.96 * cgd_step - 4}
          - {vdi0o: 10 * vds_max}  # no clamp
        parameters:
          - [vdi0o, overlaps, {when: cv_lengths > 1, free: [dlq]}]
          - {when: has_cg_high_vds, free: [vdislopeo, vdislopgo, vdismooth]}
        set: {swvdiclmp: swvdiclmp if vdi0o < vds_max else 0}
      - loop: 1
        repeat: 2
        steps:
          - id: 6
            title: Short channel and drift resistance
            devices: [WL, WS, DA]
            data: [idvg_lin]
            temperatures: ref
            parameters: [short_linear, drift_linear, dphibo, cto, uo, mueo, themuo]
            set: {vdscalel: "max(vdscalel, (1.1 - vdscaleo) * l / 1u) if lengths > 1 else vdscalel"}
          - id: 7
            title: Short channel and drift resistance over temperature
            when: temperatures > 1
            needs: a second temperature
            devices: [WL, WS]
            data: [idvg_lin]
            parameters: [tc1o, tc2o, stvfbo, stbeto, {when: lengths > 1, free: [stvfbl, stbetl]}]
          - id: 8
            title: Saturation, quasi-saturation, heating and avalanche
            devices: [WL, WS, DA]
            data: [dc]
            temperatures: ref
            points: 1200
            iterations: 20
            parameters:
              - [short_saturation, long_saturation, drift_saturation, drift_linear, gthw, gtha]
              - [short_avalanche, kirk, clamping, uo, mueo, dphibo]
          - id: 9
            title: Saturation and heating over temperature and frequency
            when: temperatures > 1 or has_y22
            needs: a second temperature, or y22
            devices: [WL, WS]
            data: [idvg_sat, idvd, y22]
            points: 1200
            parameters:
              - [heating, ecrito, thesatl, alpl, clm1l, {when: has_y22, free: [ctho, cthw, ctha]}]
              - {when: temperatures > 1, free: [stthesato, stvdscaleo]}
              - {when: temperatures > 1 and has_ib, free: [sta2o, xbeta]}
          - id: 10
            title: Pulsed output curves
            when: has_idvd_pulse
            needs: pulsed Id-Vd
            devices: WS
            data: [idvd_pulse, idvd, y22]
            temperatures: ref
            parameters:
              - [clm1l, alpl, gthw, ecrito]
              - {when: has_pulse_structure, free: [pulse_scale, pulse_resistance]}
  - loop: 3
    repeat: 2
    steps:
      - id: 11
        title: Length array, linear region
        when: lengths > 1
        needs: a second channel length
        devices: LA
        data: [idvg_lin]
        temperatures: ref
        points: 1000
        parameters:
          - [short_linear, drift_linear, dphibo, cto, ctgo, uo, mueo, themuo, cso]
          - {when: lengths > 2, free: [lvarl, ctlexp, dphiblexp]}
          - {when: has_body_bias, free: [nsubo, xcoro, xcorl]}
          - {when: has_body_bias and lengths > 2, free: [fol2]}
      - id: 12
        title: Length array, linear region over temperature
        when: lengths > 1 and temperatures > 1
        needs: a second channel length and temperature
        devices: LA
        data: [idvg_lin]
        points: 1000
        parameters: [long_temperature, stvfbl, stbetl, tc1o, tc2o]
      - id: 13
        title: Length array, saturation
        when: lengths > 1
        needs: a second channel length
        devices: LA
        data: [idvg_sat, idvd, idvd_pulse, y22]
        points: 1500
        parameters:
          - [long_saturation, short_saturation, short_avalanche, kirk, drift_saturation, heating, gthl]
          - {when: lengths > 2, free: [cflexp, thesatlexp, vdscalele, arlexp, alplexp]}
          - {when: temperatures > 1, free: [stthesato, stthesatl]}
      - id: 14
        title: Overlap and fringe capacitances
        devices: [WL, WS]
        data: [cv, cg_vd, gate_charge]
        temperatures: ref
        iterations: 25
        parameters: [overlaps, delvtaco, facneffaco, qmc, {when: cv_lengths > 1, free: [dlq, delvtacl]}]
      - id: 15
        title: Width array
        when: widths > 1
        needs: a second width
        devices: WA
        data: [dc]
        temperatures: ref
        points: 1000
        parameters:
          - [wvaro, dphibw, ctw, muew, thesatw, vdscalew, dphibo, uo, mueo, cto, vdscaleo]
          - {when: widths > 2, free: [wvarw]}
          - {when: has_body_bias, free: [nsubw, nsubo]}
          - {when: has_ib, free: [a1w]}
          - {when: lengths < 2, free: [xw, rsh0, ecritw]}
      - id: 16
        title: Width array over temperature
        when: widths > 1 and temperatures > 1
        needs: a second width and temperature
        devices: WA
        data: [dc]
        parameters: [stvfbo, stbeto, stvfbw, stbetw, stthesatw, stvdscalew]
      - id: 17
        title: Gate-bulk capacitance and width offset for charge
        when: cv_widths > 1
        needs: C-V on a second width
        data: [cv]
        temperatures: ref
        parameters: [cgbovl, dwq, {when: cv_lengths > 1, free: [dlq]}]
      - id: 18
        title: Narrow and short devices, linear region
        when: lengths > 1 and widths > 1
        needs: devices that are both narrow and short
        devices: [sLA, sWA]
        data: [idvg_lin]
        temperatures: ref
        points: 1000
        parameters: [xw, lvarw, dphiblw, ctlw, rsh0, dphibl, ctl, {when: has_body_bias, free: [dfbw, fol1]}]
      - id: 19
        title: Narrow and short devices over temperature
        when: lengths > 1 and widths > 1 and temperatures > 1
        needs: narrow and short devices at a second temperature
        devices: [sLA, sWA]
        data: [idvg_lin]
        parameters: [stvfblw, stbetlw, tc1w, tc2w, stvfbl, stbetl, tc1o]
      - id: 20
        title: Narrow and short devices, saturation
        when: lengths > 1 and widths > 1
        needs: devices that are both narrow and short
        devices: [sLA, sWA]
        data: [idvg_sat, idvd]
        points: 1200
        parameters: [thesatlw, vdscalelw, ecritw, cfw, gtho, gthw, thesatl, vdscalel, ecrito]

  - id: expansion
    title: Drain expansion (section VI)
    when: vds_max > 8
    needs: Id-Vd at high Vds
    devices: [WS, DA]
    data: [idvg_sat, idvd, idvd_pulse]
    start: {alphabo: "max(alphabo, 0.01 / beta)"}
    points: 1200
    parameters: [mumii1o, mumii2o, alphabo, beta, jhc, mhc, a1o, a2o, drift_saturation, gthw, vdscaleo, thesatl, thesatgo]
  - id: junctions
    title: Junction capacitances
    data: [cj]
    iterations: 30
    parameters:
      - [cjorbot, vbirbot, pbot, cjorsti, vbirsti, psti, cjorgat, vbirgat, pgat]
      - [cjorbotd, vbirbotd, pbotd, cjorstid, vbirstid, pstid, cjorgatd, vbirgatd, pgatd]
      - [cjorbotx, vbirbotx, pbotx, cjorstix, vbirstix, pstix]
  - id: diodes
    title: Junction leakage and breakdown
    when: has_diode or has_breakdown
    needs: junction current or off-state Id-Vd
    data: [diode, breakdown]
    targets: [junction]
    iterations: 20
    parameters:
      - {when: has_diode, free: [idsatrbot, idsatrsti, idsatrbotd, idsatrstid, nbot, nsti, nbotd, nstid]}
      - {when: has_breakdown, free: [idsatrgatd, vbrrgatd, pbrgatd]}

  - id: polish
    title: Global polish
    points: 4000
    iterations: 25
    tolerance: 0.004
    parameters:
      - fitted
      - [fetao, thecso, rsw1, cfdo, vpo, alp1l1, alp2l1, psirbo, mumtoff, mumte]
      - {when: has_body_bias, free: [gfacnudo, vsbnudo, dvsbnudo, ctbo, cfbo, vdscalebo]}
      - {when: has_ib and has_body_bias, free: [a4o]}
      - {when: has_cg_vd, free: [vdislopeo, vdislopgo, vdismooth]}
      - {when: temperatures > 1, free: [stcso, stcto]}
      - when: lengths > 1
        free:
          - [vfbl, csl, {when: lengths > 2, free: [fbet1]}]
          - {when: has_body_bias, free: [gfacnudl, vdscalebl, {when: has_ib, free: [a4l]}]}
      - when: widths > 1
        free:
          - [vfbw, betw1, csw, alpw, mumtw, {when: has_ib, free: [a3w]}]
          - {when: has_body_bias, free: [gfacnudw, xcorw]}
      - {when: lengths > 1 and widths > 1, free: [vfblw, wvarl, {when: has_body_bias, free: [gfacnudlw]}]}
  - id: drop
    title: The place of the drop in Cgd(Vd)
    when: has_cg_vd
    needs: Cgd-Vd
    devices: [WS, NS]
    data: [cg_vd, dc, y22]
    temperatures: ref
    targets: {cap: 3, on: 0.5, gds: 5, ib: 0.03, y22: 2}  # it must not cost the currents their fit
    points: 2000
    outliers: 0
    # The currents tell where the clamp is, and its softness how far above that Cgd drops.
    tries:
      - {vdismooth: 0.7 * vdismooth}
      - {vdismooth: 0.85 * vdismooth}
      - {vdismooth: 1.15 * vdismooth}
      - {vdismooth: 1.3 * vdismooth}
      - {vdismooth: 1.5 * vdismooth}
    parameters: [vdi0o, vdismooth]
