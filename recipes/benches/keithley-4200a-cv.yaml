version: 1
description: A 4200A alone, on GPIB - SMUs, pulse unit and C-V unit, switched by two RPMs.

# Copy this file, and put your VISA address in place of the <placeholder>.
# In KCon, have KXCI end its replies with LF or CR LF, and put commas between readings.
instruments:
  scs:
    model: 4200A
    address: <GPIB0::17::INSTR>
    modules: {1: 4200-SMU, 2: 4210-SMU, 3: 4210-SMU, 4: 4200-SMU, pmu1: 4225-PMU, pmu2: 4225-PMU}
    # What is cabled to each RPM's inputs. An RPM is named by its pulse channel, and passes one at a time.
    rpm: {1: pmu1, high: pmu1, 2: pmu2, low: pmu2}

max_volts: 200  # the lowest rating among cables, probes and adapters

# A curve takes the first setup that can do it.
dc:
  - {g: scs.1, d: scs.2, s: ground, b: scs.3}
  - {g: scs.pmu1, d: scs.pmu2, s: ground, b: ground}

# The C-V unit takes both RPMs, so the tees are fed by SMUs that are cabled past them.
cv:
  meter: scs
  cable: 1.5
  tees: {high: scs.3, low: scs.4, max_amps: 0.1}
  corrections: [open, short]
