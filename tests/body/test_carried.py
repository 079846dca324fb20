"""A model can carry a scalar of its own, with no change to the solver."""

import numpy as np
import pytest

import adjshock as adj
from adjshock.body.sizing import sized_solution
from adjshock.equations2d.models import Model, model_for
from adjshock.equations2d.terms import PointTerms
from adjshock.equations2d.unknowns import Block, Unknowns
from tests.references import tensor_equations as te

SCHMIDT = 0.75
# With this Prandtl number, the total enthalpy diffuses as the dye does, on the stagnation line.
GAS = adj.Gas(208.12, 5 / 3, 2.295e-5, 0.72, SCHMIDT)
AT_WALL = 0.5  # the dye there, over that in the stream


class Dyed(Model):
    """Another model, and a passive dye that diffuses by Fick's law."""

    def __init__(self, plain):
        super().__init__(plain.closure, plain.gas)
        self.plain, self.has_sources, self.precursor = plain, plain.has_sources, plain.precursor
        self.unknowns = Unknowns(plain.unknowns.has_moments, (Block("dye", size=1.0),))

    @property
    def starter(self):
        return Dyed(self.plain.starter)

    def widened(self, function, inputs, rows):
        """Return the plain model's terms, for inputs that begin with so many rows of unknowns."""
        own = np.delete(np.arange(inputs.shape[1]), self.size * np.arange(1, rows + 1) - 1)
        values, jacobian, _ = function(np.ascontiguousarray(inputs[:, own]))
        wide = np.zeros((len(inputs), self.size, inputs.shape[1]))
        wide[:, :-1, own[: jacobian.shape[2]]] = jacobian
        return PointTerms(np.pad(values, ((0, 0), (0, 1))), wide, None)

    def fluxes(self, inputs, differentiate=True, azimuthal=False):
        terms = self.widened(lambda own: self.plain.fluxes(own, True, azimuthal), inputs, 3)
        dye, gradient, omega = self.size - 1, 2 * self.size - 1, self.gas.viscosity_exponent
        per_gradient = -np.exp(omega * inputs[:, 3] + inputs[:, dye]) / SCHMIDT * (not azimuthal)
        flux = terms.values[:, dye] = per_gradient * inputs[:, gradient]
        terms.jacobian[:, dye, [3, dye, gradient]] = np.c_[omega * flux, flux, per_gradient]
        return terms

    def sources(self, states, differentiate=True):
        return self.widened(self.plain.sources, states[:, : self.size], 1)

    def wall(self, points, *conditions):
        terms = self.widened(lambda own: self.plain.wall(own, *conditions), points, 2)
        terms.values[:, -1] = points[:, self.size - 1] - np.log(AT_WALL)
        terms.jacobian[:, -1, self.size - 1] = 1.0
        return terms


@pytest.mark.parametrize("closure", ["navier-stokes", "tensor"])
@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
def test_a_passive_dye_leaves_the_flow_alone_and_follows_reynolds_analogy(closure, shape):
    stream = adj.Freestream(4, GAS)
    body = getattr(adj.Body, shape)(400 * stream.mean_free_path)
    flow = adj.ExternalFlow(body, stream, adj.Wall(0.5 * stream.total_temperature))
    plain = model_for(adj.load_closure(closure), GAS)
    without, dyed = (
        sized_solution(flow, model, (9, 50), 0.01, print)[0] for model in (plain, Dyed(plain))
    )
    s = np.linspace(0, body.nose_radius, 5)
    for load in ("pressure", "shear", "heat_flux"):
        te.assert_close(dyed.along_wall(load, s), without.along_wall(load, s), 1e-3)

    system, state = dyed.system, dyed.root.state
    uptake = -dyed.outputs.fluxes[system.size - 1] * system.scales.density * system.scales.speed
    fourier = adj.solve_body(flow, adj.load_closure("navier-stokes"))
    difference = stream.total_temperature - fourier.fields["T"][0, 0]
    conductance = fourier.surface.heat_flux[0] / (GAS.cp * difference)
    assert uptake / (1 - AT_WALL) == pytest.approx(conductance, rel=0.03)

    step = np.random.default_rng(0).normal(0, 1e-6, state.shape)
    ahead, behind = (system.linearise(dyed.model, state + k * step).residual for k in (1, -1))
    jacobian = system.pattern.matrix(system.linearise(dyed.model, state).blocks)
    product = (jacobian @ step.ravel()).reshape(state.shape)
    te.assert_close(product[:, -1], (ahead - behind).reshape(state.shape)[:, -1] / 2, 1e-6)
