version: 1
description: A Keithley 2450 on the gate and a 2470 on the drain.

# Copy this file, and put your VISA addresses in place of the <placeholders>.
# For more current, a 2460 on the drain gives 7 A up to 7 V, and a 2461 also pulses 10 A up to 100 V.
# Over-voltage protection that you set on a front panel is kept, and a test above it is refused.
instruments:
  gate: {model: 2450, address: <TCPIP::gate-host::5025::SOCKET>}
  drain: {model: 2470, address: <TCPIP::drain-host::5025::SOCKET>}

max_volts: 1000  # the lowest rating among cables, probes and adapters

dc: {g: gate.a, d: drain.a}
