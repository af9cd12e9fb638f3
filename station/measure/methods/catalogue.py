"""The methods that a recipe can ask for."""

from station.measure.methods.admittance import AdmittanceMethod
from station.measure.methods.dc import DcMethod
from station.measure.methods.gate_charge import GateChargeMethod
from station.measure.methods.request import Method
from station.measure.methods.stress import StressMethod
from station.measure.methods.tied import TiedMethod
from station.measure.methods.two_port import TwoPortMethod

# A test goes to the first that claims it, and the last claims any.
METHODS: tuple[type[Method], ...] = (
    TwoPortMethod,
    AdmittanceMethod,
    StressMethod,
    GateChargeMethod,
    TiedMethod,
    DcMethod,
)
