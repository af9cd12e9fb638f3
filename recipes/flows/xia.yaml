# The default flow for ldsp: the 20 steps and 3 loops of Xia, McAndrew and van Langevelde
# (IEEE JEDS 8, 2020), then the paper's sections V and VI, junctions and a global polish.
# For a packaged part, the loop `part` takes the place of the first ten.
#
# Where the paper has an engineer tune a few parameters in turn, a step here fits them together, and keeps
# the devices of earlier steps in view. Temperature terms of the linear region come before saturation,
# because self-heating brings them into every output curve. docs/flows.md describes the format.
version: 1

start:
  # Without C-V: about 4.2 MV/cm at the highest gate drive, or 3.7 in a packaged part
  toxo: [tox, (2.7n if lone_part else 2.4n) * gate_drive]
  nsubo: [(body * 3.45e-11 / toxo)^2 / 3.32e-29, 1e23]
  vfbo: vth - 0.0517 * log(nsubo / 1e16) - sqrt(1.72e-30 * nsubo * log(nsubo / 1e16)) * toxo / 3.45e-11 - 0.05
  uo: 1.3 * gain * toxo / 3.45e-11
  rsh0: ["max(rdrift, 0.1 * ron / ldrift)", 0.5 * ron / ldrift, 0.3 * ron / 1u]
  thesatl: 0.25 if polarity > 0 else 0.12
  # A packaged part's drift length is nominal too, so its fields follow from the current that it carries.
  ecrito: 2 * idsat * rsh0 if nominal_sizes else ecrito
  ecorno: ecrito / 6
  gthw: power_max / 40 / w if nominal_sizes else gthw
  a2o: 4 * vds_max + 10
  # Without Ib, avalanche stays off until a step finds evidence of it in Id.
  a1o: 0.3 if has_ib else 0
  alphabo: 0.1 / vds_max if has_ib and vds_max > 8 else 0
  beta: max(vds_max, 20)
  jhc: 0.5 * idsat
  vdep: 0.5 * vds_max if vds_max > 8 else 1e4
  # Without C-V, a chip still has a source that reaches under the gate, a drain overlap (a short one, if no
  # length is stated), and fringes: 2 eps / pi * ln(1 + gate height / toxo) is about 60 pF/m.
  # A packaged part has Ron × Ciss near 100 ps, give or take a decade. At 0 V its Cds is about as large, and its
  # Cgd a third of that.
  lov: [30n if has_cv or has_rf else 70p / ron * toxo / 3.45e-11 if nominal_sizes else 80n, 0]
  cjorgatd: 100p / ron if nominal_sizes and not (has_cj or has_rf) else cjorgatd
  vbirgatd: 2 if nominal_sizes and not (has_cj or has_rf) else vbirgatd
  pgatd: 0.5 if nominal_sizes and not (has_cj or has_rf) else pgatd
  xlgdovq:
    - (0 if has_cv or has_rf or has_ciss or has_coss else 0.4 * lov) if nominal_sizes else
      0 if has_cv or has_rf or lgdov > 0 else 0.2u
    - 0 if has_cv or has_rf else 0.2u
  cfrw: 0 if has_cv or has_rf or nominal_sizes else 60p
  cfrdw: 0 if has_cv or has_rf or nominal_sizes else 60p
  cjorbotx: 1e-4  # the outer drain lies on the substrate, of about 1e15 / cm³
  vbrd: breakdown
  stfbr: breakdown_tc
  csrhgatd: leakage / w
  rjun: 1n  # so that all of the diode's resistance follows the width
  rjunw: [diode_ron * w, 0.5 * ron if nominal_sizes else 100u, 100u]
  vjun: max(diode_knee - 1.5, 0)
  vqd: 1
  # Held until the polish: while the heating is wrong it would leave the band of the y22 data.
  tauth: [0.16 / y22_corner, 10m if nominal_sizes else tauth]
  # From the start, since the clamp also shapes the output curves. Where no C-V shows what a high Vds does,
  # it is on too: without it the card would have capacitance spikes, which real devices lack.
  swvdiclmp: has_cg_high_vds or has_rf or (vds_max > 8 and not has_cg_vd)
  vdi0o: gate_drive
  # Silicon's temperature laws, which a fit at one temperature keeps. A packaged part may be of SiC.
  stvfbo: 0 if lone_part else 0.5m  # the body's Fermi level moves toward midgap
  stthemuo: 0 if lone_part else 0.5  # phonons take over from surface roughness, with a weaker field law
  tc2o: 0 if lone_part else 7u  # with tc1o, a drift resistance that rises about as T^1.6

scales: {on: 2, low: 0.08, rev: 6, gm: 2, gds: 8, ib: 0.2, cap: 3, qg: 1, y22: 7, junction: 0.5}
points: 1500
iterations: 15
tolerance: 0.01
prior_weight: 0.003

lists:
  long_linear:
    - [vfbo, cto, ctgo, vctg, dvctg, uo, mueo, themuo, cso]
    - {when: has_cv or has_body_bias, free: [nsubo]}
    - {when: has_cv, free: [dphibo]}
    - {when: has_body_bias, free: [dphibo, xcoro, gfacnudo, vsbnud, ctbo]}
  long_saturation: [vdscaleo, aro, alpo, alp2o, cfo, thesatgo, {when: lengths > 1, free: [thesato]}]
  long_avalanche: [{when: has_ib, free: [a1o, a2o, a3o]}]
  long_temperature: [stvfbo, stbeto, stmueo, stthemuo, stcto, {when: has_body_bias, free: [stxcoro, stdphibo]}]
  core: [vfbo, uo, rsh0, thesatl, mueo, cto, vdscaleo, aro, alpl, cfo, mumto, ecrito, gthw]
  core_temperature: [stvfbo, stbeto, stthesato, {when: ron_temperatures > 1, free: [tc1o, tc2o]}]
  fine:
    - [fetao, thecso, rsw1, rsgo, cfdo, thesatto, argo, vpo, alp1o, vacco, dfto, psirbo, psirto, ecritgo, dsato]
    - {when: temperatures > 1, free: [stcfo, stcso, strso]}
  body_diode:
    - [rjunw, idsatrgatd, nfj, vjun, vjung, cjung, rjung, vsoft]
    - {when: temperatures > 1, free: [strjun, stvjun, phig]}
  drift_linear: [rsh0, mumto, racco, {when: has_body_bias, free: [dfbo]}, {when: drift_lengths > 1, free: [xl]}]
  drift_saturation:
    - [ecrito, ecorno, dfbo, clm1o]
    - {when: has_cg_high_vds, free: [vdi0o, vdislopeo]}
    - {when: vds_max > 8 and not has_cg_vd, free: [vdi0o]}
  heating: [gthw, {when: temperatures > 1, free: [tegth, xvsato]}]
  short_linear: [{when: lengths > 1, free: [dphibl, ctl, lvaro, {when: has_body_bias, free: [fol1, xcorl]}]}]
  short_saturation: [thesatl, {when: lengths > 1, free: [cfl, vdscalel, arl, alpl]}]
  channel_avalanche: [a1o, a2o, a3o, a3cvdo, fvdimp, {when: lengths > 1, free: [a1l, a2l, a3l, a3cvdl]}]
  drift_avalanche: [alphabo, beta, jhc, mhc, mvd, mjo, vdep, vdepg]
  short_avalanche: [{when: has_ib, free: [channel_avalanche]}]
  kirk: [{when: has_ib, free: [drift_avalanche, djhc]}]
  high_vds:
    - [drift_saturation, drift_linear, gthw, vdscaleo, thesatl, thesatgo, aro, alpl]
    - {when: temperatures > 1, free: [tegth, xvsato]}
  upturn:
    - [channel_avalanche, a5o, {when: has_body_bias, free: [a4o]}, {when: widths > 1, free: [a1w, a2w]}]
    - {when: temperatures > 1, free: [sta1o, sta2o]}
  gate_capacitance: [toxo, vfbo, delvtaco, facneffaco, npo, qmc]
  overlaps:
    - [lov, novo, cfrw, xlgdovq, novdo, vfbovd, dphibovd, ctovd, cfrdw, cgbovw]
    - {when: has_cgs, free: [vfbov]}
    - {when: cv_lengths > 1, free: [cgbovl]}
    - {when: has_cgs or has_cgd or has_cg_high_vds, free: [fqd]}
    - {when: has_cg_high_vds, free: [vqd]}
    - {when: has_cg_vd, free: [toxovd2o, xlgdov2q, novd2o, vfbovd2, dphibovd2, fqhd2]}

steps:
  # Xia's steps build on the linear region of known sizes. A lone part has all its curves fitted together.
  - loop: part
    when: lone_part
    repeat: 1
    steps:
      - id: core
        title: Threshold, gain and resistance
        data: [dc, idvd_pulse]
        temperatures: ref
        targets: [on, low]
        iterations: 30
        start:
          swvdiclmp: 1  # or DIBL, fitted to a few volts, would open the part at its rated Vds
          vdi0o: max(gate_drive, 10)
          vdislopeo: 0.005
          vdismooth: 0.1 * vdi0o
          tc1o: 7m  # a usual drift region's resistance doubles by 150 °C
          tc2o: 15u
        tries:
          - {rsh0: 0.1 * rsh0, ecrito: 3 * ecrito, thesatl: 0.03}
          - {cto: 1.5, vfbo: vfbo + 0.1 * gate_drive, uo: 2 * uo}
        parameters: [core, {when: breakdown > 0, free: [vbrd, gbr]}]
      - id: sag
        title: Resistance in series with the pulsed Id-Vg
        when: has_sag
        needs: a pulsed Id-Vg at a set Vds, and Id-Vd below it
        data: [dc, idvd_pulse]
        temperatures: ref
        targets: [on, low]
        iterations: 40
        evidence: 0.6
        parameters: [fitted, supply_resistance]
      - id: core_temperature
        title: Threshold, gain and resistance over temperature
        when: temperatures > 1
        needs: a second temperature
        data: [dc, idvd_pulse]
        targets: [on, low]
        iterations: 30
        parameters: [fitted, core_temperature]
      - id: shape
        title: Turn-on, saturation and heating
        data: [dc, idvd_pulse]
        points: 2500
        iterations: 40
        tolerance: 0.003
        prior_weight: 0.001
        tries: [{ctgo: 2, vctg: 0.1 * gate_drive}]
        parameters:
          - [fitted, long_linear, long_saturation, short_saturation, drift_linear, drift_saturation, fine, nsubo]
          - [vdi0o, {when: dc_power > 0, free: [stvfbo]}, {when: pulse_max > 0 and dc_power > 0, free: [tauth]}]
          - {when: temperatures > 1, free: [long_temperature, heating, stvdscaleo]}
      - id: slight_sag
        title: Resistance in series with the pulsed Id-Vg, once more
        when: has_sag
        needs: a pulsed Id-Vg at a set Vds, and Id-Vd below it
        data: [dc, idvd_pulse]
        points: 2500
        prior_weight: 0.001
        evidence: 0.4
        parameters: [fitted, supply_resistance]
      - id: avalanche
        title: Avalanche
        when: vds_max > max(8, 0.3 * vds_held)
        needs: Id-Vd near the rated drain voltage
        data: [dc, idvd_pulse]
        points: 2500
        iterations: 40
        prior_weight: 0.001
        evidence: 0.4
        start: {a1o: 0.3}
        tries: [{a1o: 3 / vds_max, a2o: 2 * vds_max, fvdimp: 1}]
        parameters: [fitted, a1o, a2o, a3o, fvdimp, {when: temperatures > 1, free: [sta2o]}]
      - id: drift_avalanche
        title: Avalanche in the drift region
        when: vds_max > max(8, 0.3 * vds_held)
        needs: Id-Vd near the rated drain voltage
        data: [dc, idvd_pulse]
        points: 2500
        iterations: 30
        prior_weight: 0.001
        evidence: 0.4
        start: {alphabo: 0.1 / vds_max}
        parameters: [fitted, alphabo, beta, jhc, mhc, mumii1o]
  - loop: 2
    when: not lone_part
    repeat: 2
    steps:
      - id: 1
        title: Oxide and doping
        devices: WL
        data: [cgg, cgc]
        temperatures: ref
        # A long structure hardly shows the overlaps, so they wait for a short one if there is one.
        parameters: [toxo, delvtaco, facneffaco, npo, qmc, {when: cv_lengths < 2, free: [dlq, overlaps]}]
      - id: 2
        title: Long channel, linear region
        devices: WL
        data: [linear, cgg]
        temperatures: ref
        tries:  # a little gradual turn-on can fit worse than none, even where much of it fits best
          - {ctgo: 1.5, vfbo: vfbo + 0.2, dvctg: 0.1}
          - {ctgo: 3, vctg: 0.15, dvctg: 0.15}
          - {gfacnudo: -0.4, vsbnud: 1}  # a falling body factor can pass for less doping and a rising one
        parameters:
          - [long_linear, {when: has_cgg, free: [gate_capacitance]}]
          - {when: lengths < 2, free: [drift_linear]}
      - id: 3
        title: Long channel, saturation
        devices: WL
        data: [dc]
        temperatures: ref
        parameters:
          - [long_saturation, long_avalanche, uo, mueo, themuo, cto, dphibo]
          - {when: lengths < 2, free: [drift_linear, drift_saturation, thesatl, gthw]}
      - id: 4
        title: Long channel, linear region over temperature
        when: temperatures > 1
        needs: a second temperature
        devices: WL
        data: [linear]
        parameters: [long_temperature]
      - id: 5
        title: Long channel, saturation over temperature
        when: temperatures > 1
        needs: a second temperature
        devices: WL
        data: [idvg_sat, idvd]
        parameters: [stthesato, stvdscaleo, {when: has_ib, free: [sta1o, sta2o]}]
      - loop: 1
        repeat: 2
        steps:
          - id: 6
            title: Short channel and drift resistance
            devices: [WL, WS, DA]
            data: [linear]
            temperatures: ref
            parameters: [short_linear, drift_linear, dphibo, cto, uo, mueo, themuo]
          - id: 7
            title: Short channel and drift resistance over temperature
            when: temperatures > 1
            needs: a second temperature
            devices: [WL, WS]
            data: [linear]
            parameters: [tc1o, tc2o, stvfbo, stbeto, {when: lengths > 1, free: [stvfbl, stbetl]}]
          - id: 8
            title: Saturation, quasi-saturation, heating and avalanche
            devices: [WL, WS, DA]
            data: [dc]
            temperatures: ref
            points: 2500
            iterations: 25
            tries:  # the drift region's avalanche gives no slope to follow where it is off
              - {jhc: 0.05 * idsat, mhc: 0.2, mjo: 0.5, vdep: 0.5 * vdep, alphabo: 0.05 / vds_max, beta: 0.3 * beta}
            parameters:
              - [short_saturation, long_saturation, drift_saturation, drift_linear, gthw, short_avalanche, kirk]
              - [uo, mueo, dphibo]
          - id: 9
            title: Saturation and heating over temperature and frequency
            when: temperatures > 1 or has_y22
            needs: a second temperature, or y22
            devices: [WL, WS]
            data: [idvg_sat, idvd, y22]
            points: 2500
            parameters:
              - [heating, ecrito, thesatl, alpl, clm1o]
              - {when: temperatures > 1, free: [stthesato, stvdscaleo]}
              - {when: temperatures > 1 and has_ib, free: [sta1o, sta2o, xbeta, xjhc]}
          - id: 10
            title: Pulsed output curves
            when: has_idvd_pulse
            needs: pulsed Id-Vd
            devices: WS
            data: [idvd_pulse, idvd, y22]
            temperatures: ref
            parameters:
              - [clm1o, alpl, gthw, ecrito]
              - {when: has_pulse_structure, free: [pulse_scale, pulse_resistance]}
  - loop: 3
    repeat: 2
    steps:
      - id: 11
        title: Length array, linear region
        when: lengths > 1
        needs: a second channel length
        devices: LA
        data: [linear]
        temperatures: ref
        points: 2500
        parameters:
          - [short_linear, drift_linear, dphibo, cto, ctgo, ctgl, uo, mueo, muel, themuo, cso]
          - {when: lengths > 2, free: [fbet1, lp1, lvarl, dphiblexp, ctlexp]}
          - {when: has_body_bias, free: [nsubo, xcoro, gfacnudo, gfacnudl, ctbl]}
          - {when: has_body_bias and lengths > 2, free: [fol2, npck]}
      - id: 12
        title: Length array, linear region over temperature
        when: lengths > 1 and temperatures > 1
        needs: a second channel length and temperature
        devices: LA
        data: [linear]
        points: 2500
        parameters: [long_temperature, stcso, stvfbl, stbetl, tc1o, tc2o]
      - id: 13
        title: Length array, saturation
        when: lengths > 1
        needs: a second channel length
        devices: LA
        data: [idvg_sat, idvd, idvd_pulse, y22]
        points: 3000
        parameters:
          - [long_saturation, short_saturation, short_avalanche, kirk, drift_saturation, heating, gthl, gtha]
          - {when: lengths > 2, free: [cflexp, thesatlexp, vdscalelexp, arlexp, alplexp]}
          - {when: temperatures > 1, free: [stthesato, stthesatl]}
      - id: 14
        title: Overlap and fringe capacitances
        devices: [WL, WS]
        data: [cv, crss]
        temperatures: ref
        iterations: 30
        tries: [{novdo: novdo / 3}, {novdo: novdo * 3}]  # the overlap's inversion is a sharp edge to line up
        parameters:
          - [overlaps, delvtaco, facneffaco, qmc, dlq]
          - {when: cv_lengths > 1, free: [toxo, npo, delvtacl, facneffacl]}
      - id: 15
        title: Width array
        when: widths > 1
        needs: a second width
        devices: WA
        data: [dc]
        temperatures: ref
        points: 2500
        parameters:
          - [wvaro, dphibw, ctw, muew, thesatw, vdscalew, dphibo, uo, mueo, cto, vdscaleo]
          - {when: widths > 2, free: [betw2, dphibw2]}
          - {when: has_body_bias, free: [nsubw, nsubo, xcorw]}
          - {when: has_ib, free: [a1w, a2w]}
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
        parameters: [cgbovl, dwq, delvtacw, facneffacw, {when: cv_lengths > 1, free: [dlq, delvtaclw]}]
      - id: 18
        title: Narrow and short devices, linear region
        when: lengths > 1 and widths > 1
        needs: devices that are both narrow and short
        devices: [sLA, sWA]
        data: [linear]
        temperatures: ref
        points: 2500
        parameters:
          - [xw, lvarw, dphiblw, ctlw, rsh0, dphibl, ctl]
          - {when: has_body_bias, free: [dfbw, nsublw, fol1]}
      - id: 19
        title: Narrow and short devices over temperature
        when: lengths > 1 and widths > 1 and temperatures > 1
        needs: narrow and short devices at a second temperature
        devices: [sLA, sWA]
        data: [linear]
        parameters: [stvfblw, stbetlw, tc1w, tc2w, stvfbl, stbetl, tc1o]
      - id: 20
        title: Narrow and short devices, saturation
        when: lengths > 1 and widths > 1
        needs: devices that are both narrow and short
        devices: [sLA, sWA]
        data: [idvg_sat, idvd]
        points: 3000
        parameters:
          - [thesatlw, vdscalelw, ecritw, cfw, gtho, gthw, thesatl, vdscalel, ecrito]
          - {when: has_ib, free: [a1lw, a2lw, a1l, a2l]}

  - id: clamp
    title: Clamping of the inner drain voltage (section V)
    when: has_cg_high_vds
    needs: Cgg-Vg at high Vds
    data: [cg_high_vds, cg_vd]
    iterations: 40
    parameters: [vdi0o, vdislopeo, vdislopgo, vdismooth]
  - id: depletion
    title: The fall of Cgd with Vd
    when: has_crss and not nominal_sizes
    needs: Cgd-Vd, on a device of stated size
    data: [crss, cv]  # all that the overlaps shape, or the source's would fall back to their start
    iterations: 40
    tries:
      - {novd2o: 5e21, toxovd2o: 60n}
      - {novd2o: 5e21, toxovd2o: 100n, xlgdov2q: 0, vfbovd2: 0, dphibovd2: 0, fqhd2: 0,
         xlgdovq: 0, novdo: 1e23, vfbovd: 0, dphibovd: 0, ctovd: 0}
    parameters: [overlaps, {when: has_cv, free: [dlq]}]
  - id: step
    title: The step in Cgd(Vd)
    when: has_crss and not nominal_sizes
    needs: Cgd-Vd, on a device of stated size
    data: [crss, cv]
    evidence: 0.2
    start: {lover2: 4, lover1: [4.5 / sqrt(cgd_step + vbidr), 4.5 / sqrt(vds_max / 3)]}
    iterations: 40
    tries:  # the step and the second overlap's depletion can stand in for each other
      - {lover1: 1.5, lover2: 0}
      - {novd2o: 1e23, toxovd2o: 100n, xlgdov2q: 0, vfbovd2: 0, dphibovd2: 0, fqhd2: 0}
    parameters: [lover1, lover2, overlaps, {when: has_cv, free: [dlq]}]
  # Each of the next two must improve on the step before it, on the same points.
  - id: high_vds
    title: Saturation at high Vds
    when: vds_max > 8 and not lone_part
    needs: Id-Vd at high Vds, on a device of stated size
    devices: [WS, DA]
    data: [idvg_sat, idvd, idvd_pulse]
    points: 3000
    parameters: [high_vds, short_avalanche, kirk, {when: has_ib and temperatures > 1, free: [sta2o, xbeta, xjhc]}]
  - id: upturn
    title: Avalanche, from the rise of Id
    when: vds_max > 8 and not (lone_part or has_ib)
    needs: Id-Vd at high Vds, on a device of stated size whose Ib shows no avalanche
    devices: [WS, DA]
    data: [idvg_sat, idvd, idvd_pulse]
    points: 3000
    evidence: 0.2
    start: {a1o: 0.3}
    tries: [{a1o: 3 / vds_max, a2o: 2 * vds_max, fvdimp: 1}]
    parameters: [high_vds, upturn]
  - id: expansion
    title: Drain expansion (section VI)
    when: vds_max > 8 and not lone_part
    needs: Id-Vd at high Vds, on a device of stated size
    devices: [WS, DA]
    data: [idvg_sat, idvd, idvd_pulse]
    points: 3000
    evidence: 0.2
    start: {alphabo: alphabo if has_ib else 0.1 / vds_max}
    tries:  # without Ib, the channel's and the drift region's avalanche can stand in for each other
      - {alphabo: 0.01, beta: 2 * vds_max, jhc: 0.3 * idsat, mhc: 0.5, mumii1o: 1, a1o: 0.1, a2o: 4 * vds_max}
      - {alphabo: 0.01, beta: vds_max / 2, jhc: 0.7 * idsat, mhc: 0.5, mumii1o: 1, a1o: 0.1, a2o: 4 * vds_max}
    parameters:
      - [high_vds, channel_avalanche, drift_avalanche, mumii1o, mumii2o]
      - {when: temperatures > 1, free: [sta2o, xbeta, xjhc]}
  - id: terminal_capacitances
    title: Ciss, Coss and Crss
    when: has_ciss or has_coss or has_cds or has_cgs_vd or (nominal_sizes and has_crss)
    needs: Ciss, Coss or Crss against Vds
    data: [crss, ciss, coss, cds, cgs_vd]
    iterations: 40
    start:
      lov: 0.5 * ciss_max / w * toxo / 3.45e-11 if nominal_sizes else lov
      cjorgatd: cds_max / w if nominal_sizes else cjorgatd
      vbirgatd: 2 if nominal_sizes else vbirgatd
      pgatd: 0.5 if nominal_sizes else pgatd
      vpt: 0.6 * cv_vds_max
      toxovd2o: toxo if nominal_sizes else toxovd2o
      xlgdov2q: 0.5 * crss_max / w * toxo / 3.45e-11 if nominal_sizes else xlgdov2q
      novd2o: 1e22 if nominal_sizes else novd2o
      xlgdovq: 0.5 * crss_max / w * toxo / 3.45e-11 if nominal_sizes else xlgdovq
    tries:
      - {vjstep: 0.1 * cv_vds_max, fjstep: 0.3}
      - {vjstep: 3, fjstep: 0.3, lover1: 2.3}
    parameters:
      - {when: has_ciss or has_cgs_vd, free: [lov, cfrw, novo]}
      - {when: has_coss or has_cds, free: [cjorgatd, vbirgatd, pgatd, fjstep, vjstep, djstep, vpt]}
      - {when: has_crss, free: [xlgdovq, novdo, vfbovd, xlgdov2q, novd2o, vfbovd2, cfrdw, lover1, lover2, vpt]}
      - {when: temperatures > 1, free: [stcj, stvbi]}
  - id: gate_charge
    title: Gate charge
    when: has_gate_charge
    needs: a gate-charge curve
    data: [gate_charge, cv, cg_high_vds, cg_vd]
    iterations: 40
    start:  # where no capacitance against Vds has set them
      lov: 0.5 * ciss_max / w * toxo / 3.45e-11 if nominal_sizes and not (has_ciss or has_cgs_vd or has_cv) else lov
      toxovd2o: toxo if nominal_sizes and not has_cg_vd else toxovd2o
      xlgdov2q: 0.5 * crss_max / w * toxo / 3.45e-11 if nominal_sizes and not has_cg_vd else xlgdov2q
      novd2o: 1e22 if nominal_sizes and not has_cg_vd else novd2o
      xlgdovq: 0.5 * crss_max / w * toxo / 3.45e-11 if nominal_sizes and not has_cg_vd else xlgdovq
    tries:  # the last undoes what Ciss and Crss alone have made of the two overlaps
      - {novdo: novdo / 5}
      - {novdo: novdo * 5, novd2o: novd2o * 5}
      - {novdo: 1e23, novd2o: 2e22, vfbovd: 0, vfbovd2: 0, dphibovd: 0, dphibovd2: 0, ctovd: 0, fqhd2: 0,
         toxovd2o: toxo, lover1: 0,
         xlgdovq: 0.5 * crss_max / w * toxo / 3.45e-11, xlgdov2q: 0.5 * crss_max / w * toxo / 3.45e-11}
    parameters:
      - [lov, cfrw, dlq, xlgdovq, novdo, vfbovd, cfrdw]
      - {when: nominal_sizes or lgdov2 > 0, free: [xlgdov2q, novd2o, vfbovd2]}
      - {when: has_cv, free: [overlaps, delvtaco, facneffaco]}
      - {when: nominal_sizes and has_crss, free: [lover1, lover2]}
  - id: junctions
    title: Junction capacitances
    when: not (nominal_sizes and has_cds)
    needs: junction C-V of stated sizes
    data: [cj]
    iterations: 30
    parameters:
      - [cjorbot, vbirbot, pbot, cjorsti, vbirsti, psti, cjorgat, vbirgat, pgat]
      - [cjorbotd, vbirbotd, pbotd, cjorstid, vbirstid, pstid, cjorgatd, vbirgatd, pgatd]
      - [cjorbotx, vbirbotx, pbotx, cjorstix, vbirstix, pstix]
      - {when: temperatures > 1, free: [stcj, stvbi]}
  - id: spar
    title: Capacitances from S-parameters
    when: has_rf
    needs: S-parameters
    data: [rf, cap, y22]
    window: freq < 3g  # above this the gate and substrate resistances show, which the model lacks
    iterations: 30
    tries: [{novdo: novdo / 3}, {novdo: novdo * 3}]
    parameters:
      - [overlaps, dlq, fqd, vdi0o, vdislopeo, vdislopgo, vdismooth]
      - [cjorgatd, vbirgatd, pgatd, cjorbotd, vbirbotd, pbotd, cjorbotx, vbirbotx, pbotx]  # they load Y22
  - id: diodes
    title: Junction leakage and breakdown
    when: has_diode or has_breakdown or has_leakage
    needs: junction current or off-state Id-Vd
    data: [diode, breakdown, dc]
    targets: [junction]
    iterations: 30
    tries: [{idsatrgatd: hot_leakage / w, csrhgatd: 0.03 * csrhgatd}]  # diffusion, which is level with Vds
    parameters:
      - {when: has_diode, free: [idsatrbot, idsatrsti, idsatrgat, csrhbot, csrhsti, nfj, rjunw]}
      - [idsatrbotd, idsatrstid, idsatrgatd, idsatrbotx, csrhbotd, csrhstid, csrhgatd, csrhbotx]
      - {when: has_breakdown, free: [vbrd, gbr]}
      - {when: temperatures > 1, free: [phig, phigsrh, stfbr]}
  - id: reverse
    title: Third quadrant
    when: has_third_quadrant
    needs: Id-Vd at negative Vds
    data: [reverse, diode, breakdown, dc, idvd_pulse]
    targets: [rev, junction]
    iterations: 40
    tries: [{vjung: 0.3, vsoft: 1}]
    parameters:
      - body_diode
      - {when: devices < 1, free: [vfbo, uo, rsh0, {when: temp_max > temp_min, free: [tc1o, strjun, stvjun]}]}

  - id: polish
    title: Global polish
    points: 25000
    iterations: 60
    tolerance: 0.001
    prior_weight: 0.0005
    bow_weight: [0.3, 0.03, 0.003]
    parameters:
      - fitted
      - fine
      - {when: has_sag and not lone_part, free: [supply_resistance]}
      - {when: has_body_bias, free: [vsbnud, cfbo, vdscalebo, thesatbo, rsbo]}
      - {when: has_ib, free: [a5o, {when: has_body_bias, free: [a4o]}]}
      - {when: has_y22, free: [tauth]}
      - {when: temperatures > 1, free: [core_temperature]}
      - when: lengths > 1
        free:
          - [vfbl, themul, csl, thesatgl, alp1l, alp2l, rshl, mumtl, ecritl]
          - {when: has_body_bias, free: [vdscalebl]}
      - when: widths > 1
        free:
          - [vfbw, ctgw, themuw, csw, arw, alpw, mumtw]
          - {when: has_body_bias, free: [gfacnudw, ctbw, vdscalebw]}
          - {when: has_ib, free: [a3w]}
      - when: lengths > 1 and widths > 1
        free:
          - [ctglw, muelw, cslw, arlw, alplw, cflw, rshlw, {when: lengths > 2, free: [fbet1w]}]
          - {when: has_body_bias, free: [gfacnudlw, ctblw, xcorlw]}
          - {when: temperatures > 1, free: [stthesatlw]}

  # In the polish, the misfit of the currents makes the prior too firm for these, which move no current.
  - id: charges
    title: Overlap capacitances once more
    when: has_cv and not (lone_part or has_rf)
    needs: gate C-V of a chip, and no S-parameters
    data: [cap, gate_charge]
    points: 6000
    parameters: [overlaps, delvtaco, facneffaco, dlq]
