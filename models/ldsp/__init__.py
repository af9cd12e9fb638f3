"""`ldsp`: a surface-potential channel in series with a drift region, plus a thermal node.

Each module holds one physical effect: its card parameters, their scaling with size, and its equations.
`device` joins them. All equations are for an n-type device.
"""
