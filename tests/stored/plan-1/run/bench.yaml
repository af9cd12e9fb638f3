version: 1
description: An automatic station - 4200A with pulse unit, E4980A, PNA, matrix, prober and temperature control.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  scs: {model: 4200A, address: <TCPIP::scs-host::1225::SOCKET>}
  lcr: {model: E4980A, address: <TCPIP::lcr-host::5025::SOCKET>}
  vna: {model: PNA, address: <TCPIP::vna-host::5025::SOCKET>}
  matrix: {model: B2200A, address: <GPIB0::22::INSTR>}
  prober: {model: Velox, address: <GPIB0::28::INSTR>}
  chuck: {model: ATS-545, address: <GPIB0::9::INSTR>}

max_volts: 200  # the lowest rating among cables, probes and adapters

# A curve takes the first setup that can do it.
dc:
  - {g: scs.2, d: scs.1, s: ground, b: scs.3}
  - {g: scs.pmu1, d: scs.pmu2, s: ground, b: ground, direct: true}  # fast pulses cannot cross a matrix

cv:
  meter: lcr
  tees: {high: scs.1, low: scs.2, max_amps: 0.1}
  corrections: [open]

rf: {analyser: vna, g: scs.2, d: scs.1, max_volts: 50, max_amps: 0.5}

matrix:
  switch: matrix
  inputs: {scs.1: 1, scs.2: 2, scs.3: 3, tee.high: 9, tee.low: 10, ground: 12, lcr.high: 13, lcr.low: 14}
  pins: {g: 1, d: 2, s: 3, b: 4}

prober: prober
temperature: {control: chuck, tolerance: 0.5, soak: 20, deadline: 1800}
ramp: {step: 2}
