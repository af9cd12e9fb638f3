"""Physical constants, in SI units."""

CHARGE = 1.602176634e-19  # C
BOLTZMANN = 8.617333262e-5  # V/K
KELVIN = 273.15  # K at 0 °C
EPS_SILICON = 11.7 * 8.8541878188e-12  # F/m
EPS_OXIDE = 3.9 * 8.8541878188e-12  # F/m
BAND_STATES = 2.9e25  # sqrt(Nc Nv) of silicon at 300 K, 1/m³
