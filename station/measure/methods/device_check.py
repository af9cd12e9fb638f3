"""The reading by which a device is checked, whatever the method of its curves."""

from station.measure.methods.bias import Bias
from station.measure.methods.dc import DcMethod, Ranging
from station.measure.methods.request import Request

LOWEST_RANGE = 1e-7  # A; it resolves what the checks ask, and lower ones are slow to settle


def check_request(request: Request, bias: Bias) -> Request:
    """A plain DC reading of gate and drain on the same device, for its checks."""
    return Request(
        "the device check",
        request.contact,
        request.temp,
        "",
        "vg",
        (bias,),
        DcMethod(measure="dg", ranging=Ranging(lowest=min(LOWEST_RANGE, bias.limits["d"], bias.limits["g"]))),
        ratings=request.ratings,
        polarity=request.polarity,
        where=request.where,
    )
