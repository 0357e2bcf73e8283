"""The field of a line source round one block, by the method of moments, which knows nothing of rays."""

import numpy as np
import shapely
from scipy import special

from sounder.rays import trace
from tests.rays.scenes import FREQUENCY_HZ, WAVELENGTH_M, as_line_source, scene_of

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(2)


def _hankel(order, x):
    return special.j1(x) - 1j * special.y1(x) if order else special.j0(x) - 1j * special.y0(x)


def line_source_fields(ring, sources, places, admittance, pieces):
    """A column for each source. In free space the field is H₀⁽²⁾(k·distance).

    Points are complex, in wavelengths, and `ring` is anticlockwise, with `pieces` to a wavelength. On the
    walls ∂u/∂n = jk·`admittance`·u.
    """
    k, sides = 2 * np.pi, zip(ring, np.roll(ring, -1), strict=True)
    starts = np.concatenate([np.linspace(a, b, int(abs(b - a) * pieces), endpoint=False) for a, b in sides])
    steps = np.roll(starts, -1) - starts
    middles, widths, normals = starts + steps / 2, abs(steps), -1j * steps / abs(steps)

    def layers(points):
        """Each piece's integral of Green's function, and of its derivative along the normal."""
        single, double = 0, 0
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            away = points[:, None] - (middles + node * steps / 2)
            far, share = abs(away), -0.125j * weight * widths
            single += share * _hankel(0, k * far)
            double += share * k * _hankel(1, k * far) * (away * normals.conj()).real / far
        return single, double

    single, double = layers(middles)
    own = -0.25j * widths * (1 - 2j / np.pi * (np.log(k * widths / 4) + np.euler_gamma - 1))
    np.fill_diagonal(single, own)
    system = np.eye(len(middles)) / 2 - double + 1j * k * admittance * single
    on_walls = np.linalg.solve(system, _hankel(0, k * abs(middles[:, None] - sources)))
    single, double = layers(places)
    return _hankel(0, k * abs(places[:, None] - sources)) + (double - 1j * k * admittance * single) @ on_walls


def errors_db(material, polarization, diffractions, angles_deg, offsets, size=9.3 + 11.7j, pieces=20):
    """The tracer less the full wave, at `angles_deg` from the line of the block's top, past its far end.

    The sources are `offsets` above that line, before its near end. Lengths are in wavelengths.
    """
    ring = np.array([0, size.real, size, 1j * size.imag])
    sources = -15 + 1j * (size.imag + np.array(offsets))
    places = size + 12 * np.exp(1j * np.radians(angles_deg))
    permittivity = material.eps_r - 1j * material.sigma_s_m / (2 * np.pi * FREQUENCY_HZ * 8.8541878128e-12)
    admittance = np.sqrt(permittivity - 1) / (1 if polarization == "vertical" else permittivity)
    exact = line_source_fields(ring, sources, places, admittance, pieces)

    def in_metres(point):
        return point.real * WAVELENGTH_M, point.imag * WAVELENGTH_M, 2

    block = shapely.Polygon([in_metres(point)[:2] for point in ring])
    settings = {"wall": material, "ground": None, "polarization": polarization}
    traced = []
    for source in sources:
        scene = scene_of([block], in_metres(source), max_diffractions=diffractions, **settings)
        paths = trace(scene, [in_metres(place) for place in places], paths=True).paths
        traced.append([as_line_source(rays).sum() for rays in paths])
    with np.errstate(divide="ignore"):
        return 20 * np.log10(abs(traced / exact.T))
