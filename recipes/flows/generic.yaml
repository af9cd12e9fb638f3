# The flow for a Verilog-A module that no other flow knows. It names no parameter: each step adds the few that
# promise most to those on the card, and fits them together. docs/verilog-a.md says how to do better.
version: 1

scales: {on: 2, low: 0.08, gm: 2, gds: 8, ib: 0.5, cap: 3, y22: 10}
iterations: 20
tolerance: 0.01
prior_weight: 0.0005  # a default is a poor guess

steps:
  # Currents in decades have a slope wherever the threshold starts, so they count most at first. C-V comes
  # with them, since it alone tells the oxide from the mobility.
  - id: threshold
    title: Threshold, gain and oxide
    devices: WL
    data: [idvg, cgg]
    temperatures: ref
    targets: {on: 50, low: 0.2, cap: 10}
    points: 300
    parameters: [every]
    pick: 3
  - id: long
    title: Long channel
    devices: WL
    data: [dc, cgg]
    temperatures: ref
    targets: {on: 10, low: 0.2, gm: 10, cap: 5}
    points: 400
    parameters: [every]
    pick: 5
  - id: short
    title: Short channel
    devices: [WL, WS]
    data: [dc, cv]
    temperatures: ref
    targets: {on: 5, low: 0.15, gm: 5, gds: 20, cap: 5}
    points: 600
    parameters: [every]
    pick: 8
  - loop: all
    repeat: 3
    steps:
      - id: corners
        title: The corners at every temperature
        devices: [WL, WS, NL, NS]
        data: [dc, cap, gate_charge, y22]
        points: 800
        iterations: 10
        parameters: [every]
        pick: 6
      - id: sizes
        title: Every size
        data: [dc, idvd_pulse, cap, gate_charge, y22, rf]
        points: 1200
        iterations: 10
        parameters: [every]
        pick: 6
  - id: polish
    title: Global polish
    data: [dc, idvd_pulse, cap, gate_charge, y22, rf]
    points: 3000
    tolerance: 0.003
    parameters: [every]
    pick: 3
