"""`mm20`: MOS Model 20 with quasi-saturation, after Aarts and Kloosterman (IEEE TED 53, 2006).

A number in brackets is an equation of that paper. What is marked "added" is ours, for what a fit needs and
the paper only names. All equations are for an n-type device.
"""
