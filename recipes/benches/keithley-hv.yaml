version: 1
description: A Keithley 2657A on the drain for up to 3 kV, a 2636B on gate and bulk, and an E4980A.

# A device that breaks down puts the drain's voltage on gate and bulk, which destroys the 2636B. Give each of
# its channels a protection module (Keithley 2657A-PM-200), or use the 8010 fixture. Nothing checks for that.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  smu: {model: 2636B, address: <TCPIP::smu-host::5025::SOCKET>}
  hv: {model: 2657A, address: <TCPIP::hv-host::5025::SOCKET>}
  lcr: {model: E4980A, address: <TCPIP::lcr-host::5025::SOCKET>}
  chuck: {model: ATS-545, address: <GPIB0::9::INSTR>}

max_volts: 3000  # the lowest rating among cables, probes and adapters

dc: {g: smu.a, d: hv.a, s: ground, b: smu.b}

cv:
  meter: lcr
  tees: {high: hv.a, low: smu.a}
  corrections: [open, short]

temperature: {control: chuck}
ramp: {step: 5, dwell: 10m}
