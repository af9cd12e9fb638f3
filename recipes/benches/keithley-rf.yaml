version: 1
description: A PNA with a Keithley 2612B behind its bias tees, on a prober.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
instruments:
  smu: {model: 2612B, address: <TCPIP::smu-host::5025::SOCKET>}
  vna: {model: PNA, address: <TCPIP::vna-host::5025::SOCKET>}
  prober: {model: Velox, address: <GPIB0::28::INSTR>}

max_volts: 40  # the lowest rating among cables, probes and bias tees
max_amps: 0.5

dc: {g: smu.a, d: smu.b}
rf: {analyser: vna, g: smu.a, d: smu.b}
prober: prober
