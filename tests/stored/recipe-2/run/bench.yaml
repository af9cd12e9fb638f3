version: 1
description: For a packaged part - a 2651A with sense leads for high currents, a 2636B, and an E4980A.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  smu: {model: 2636B, address: <TCPIP::smu-host::5025::SOCKET>}
  amps: {model: 2651A, address: <TCPIP::amps-host::5025::SOCKET>}
  lcr: {model: E4980A, address: <TCPIP::lcr-host::5025::SOCKET>}

max_volts: 200  # the lowest rating among cables, probes and adapters

# A curve takes the first setup that can do it; the operator moves the drain's cables.
dc:
  - {g: smu.a, d: smu.b, kelvin: d, max_amps: 1.5}
  - {g: smu.a, d: amps.a, kelvin: d, max_volts: 40, max_amps: 50}

cv:
  meter: lcr
  tees: {high: smu.b, low: smu.a, max_amps: 0.1}
  corrections: [open, short]
