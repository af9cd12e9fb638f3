# The flow for a subcircuit of your own: it knows no parameter by name, so each step fits them all.
# A parameter that a step's data do not depend on stays where it is. docs/subcircuits.md says how to do better.
version: 1

points: 1000
iterations: 20
tolerance: 0.01
prior_weight: 0.001

steps:
  # Currents in decades have a slope wherever the threshold starts, so they come first.
  - id: currents
    title: Currents
    data: [dc]
    targets: {on: 10, low: 0.2}
    points: 600
    parameters: [every]
  - id: capacitances
    title: Currents, capacitances and S-parameters
    when: has_cv or has_cg_vd or has_cj or has_rf or has_gate_charge
    needs: C-V, gate charge or S-parameters
    data: [dc, cap, gate_charge, rf]
    targets: [on, low, cap, qg, rf]
    parameters: [every]
  - id: polish
    title: Global polish
    points: 2000
    iterations: 30
    tolerance: 0.003
    parameters: [every]
