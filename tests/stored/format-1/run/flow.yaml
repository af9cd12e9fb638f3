version: 1
start: {vfbo: vth - 1.8, rsh0: 2k}
bounds: {rsh0: [100, 10k]}
fix: {toxo: 14n}
steps:
  - loop: 1
    steps:
      - {id: 1, title: Linear region, devices: WL, data: idvg_lin, parameters: [vfbo, uo, cto, rsh0]}
      - {id: 2, title: Saturation, data: idvd, window: vds > 0.5, parameters: [thesatl, ecrito]}
  - {id: polish, parameters: [fitted, gtho, mueo]}
