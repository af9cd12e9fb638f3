version: 1
description: A Keithley 2636B and an E4980A on a manual probe station.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  smu: {model: 2636B, address: <TCPIP::smu-host::5025::SOCKET>}
  lcr: {model: E4980A, address: <TCPIP::lcr-host::5025::SOCKET>}

max_volts: 200  # the lowest rating among cables, probes and adapters

dc: {g: smu.a, d: smu.b, s: ground, b: ground}

cv:
  meter: lcr
  tees: {high: smu.b, low: smu.a}  # for bias that the meter cannot give itself
  corrections: [open, short]
