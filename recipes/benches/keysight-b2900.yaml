version: 1
description: A Keysight B2912B and an E4980A on a manual probe station.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  smu: {model: B2912B, address: <TCPIP::smu-host::5025::SOCKET>}
  lcr: {model: E4980A, address: <TCPIP::lcr-host::5025::SOCKET>}

max_volts: 200  # the lowest rating among cables, probes and adapters

# Channel 1 is at the front, channel 2 at the rear. Above 42 V they need the interlock on the digital I/O port.
dc: {g: smu.1, d: smu.2, s: ground, b: ground}

cv:
  meter: lcr
  cable: 1  # m of test leads: 0, 1, 2 or 4
  tees: {high: smu.2, low: smu.1}  # for bias that the meter cannot give itself
  corrections: [open, short]
