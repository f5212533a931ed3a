"""One medium's meshes and factors, for swimmers of one radius, which is the unit of length.

The mesh for a position has three parts. The *core* is a disk that moves with the swimmer, and the
*exterior* is the background mesh outside a window round it. Both are condensed onto their edges
and kept. Only the *collar* between them is meshed, integrated and solved at each step.
"""

import math
from typing import NamedTuple

import numpy as np

from squirmers._util.arrays import Booleans, Floats
from squirmers._util.cache import Cache
from squirmers.geometry.cell import shortest_complex
from squirmers.solvers.phase_field import window
from squirmers.solvers.phase_field.assembly import Block
from squirmers.solvers.phase_field.background import background_mesh, check_size
from squirmers.solvers.phase_field.band import Band
from squirmers.solvers.phase_field.cell import Cell
from squirmers.solvers.phase_field.condensation import Dissection
from squirmers.solvers.phase_field.forms import dofs_of, integrate
from squirmers.solvers.phase_field.linear import LinearSolver
from squirmers.solvers.phase_field.mesh import Mesh, MeshError, Outline
from squirmers.solvers.phase_field.rings import Rings
from squirmers.solvers.phase_field.system import Problem, Solution, solve
from squirmers.solvers.phase_field.tiling import ReturnFlow
from squirmers.solvers.phase_field.window import Window

_GRADING = 0.35
"""Far from the swimmer, the spacing of its rings is this part of the distance."""
_COARSER = 1.3
"""A background triangle stays unless it is this much coarser than the rings."""
_DRIVEN = 0.6
"""An imposed flow passes every throat, so its background's triangles are this much smaller."""
_SMALLEST_SQUARE = 2.0
_BRANCHING = 4
_CACHE_BYTES, _BYTES_PER_TRIANGLE = 32e6, 10_000


class Square(NamedTuple):
    """A place for the swimmer's centre. Each level's squares are `_BRANCHING` times as wide."""

    level: int
    column: int
    row: int

    @property
    def parent(self) -> "Square":
        """The square of the next level that holds this one."""
        return Square(self.level + 1, self.column // _BRANCHING, self.row // _BRANCHING)


class Core(NamedTuple):
    """The disk inside one ring."""

    rim: Outline
    mesh: Mesh
    block: Block

    def renumbered(self, shift: int) -> "Core":
        """Return the core with later node numbers. Its inside can then not be recovered."""
        return Core(
            self.rim._replace(nodes=self.rim.nodes + shift, middles=self.rim.middles + shift),
            self.mesh._replace(nodes=self.mesh.nodes + shift),
            self.block.stripped()._replace(dofs=self.block.dofs + 3 * shift),
        )


class Settings(NamedTuple):
    """How to solve; see `PhaseFieldStokesSolver`."""

    band: Band
    modes: int
    resolution: float
    linear_solver: LinearSolver
    condense: bool
    is_driven: bool
    returning: ReturnFlow | None = None
    """For an isolated swimmer, in the user's units."""


class Engine:
    """Gives G, or the whole flow, at any position in a cell."""

    def __init__(self, cell: Cell, settings: Settings) -> None:
        band, modes, resolution, self._linear_solver, condense, self._is_driven, returning = (
            settings
        )
        scale = cell.size.prod() / cell.unit**2
        self._returning = returning and ReturnFlow(*(scale * each for each in returning))
        self.cell, self.settings, self._band, self._modes = cell, settings, band, modes
        # The error of these elements falls as the fourth power of their size, so this keeps it in
        # step with the error of the band.
        coarseness = min(band.width / 0.05, 1.0) ** 0.25 / resolution
        self._grading = _GRADING * coarseness
        self._rings = self.rings_for(1.0)
        check_size(2.0 * self._rings.counts.sum())
        self.background = mesh = background_mesh(
            cell, coarseness * (_DRIVEN if self._is_driven else 1.0)
        )
        self.first_node = int(mesh.nodes.max()) + 1
        self._centroids, self._ranges = mesh.centroids, ranges_of(mesh, self._rings, band)
        self._side = min(_SMALLEST_SQUARE, 0.5 * cell.room)
        self.dissection = Dissection(integrate(mesh), self._centroids) if condense else None
        self._cores: Cache[Core] = Cache(math.inf)
        self._windows: Cache[Window] = Cache(0.25 * _CACHE_BYTES)
        self._exteriors: Cache[tuple[Block, ...]] = Cache(_CACHE_BYTES)

    @property
    def nbytes(self) -> int:
        """About how much memory the factors take."""
        return int(_BYTES_PER_TRIANGLE * len(self._centroids) + _CACHE_BYTES)

    def response(self, at: complex, is_pulled: bool = False) -> Floats:
        """Return G at a point of the cell, or the mobility if the swimmer `is_pulled`."""
        square = self._square_at(at)
        core, collar = self._near(square, at)
        if self.dissection is None:
            return self._solve(self._whole(square, at, core, collar), [], is_pulled).response
        return self._solve(collar, [core.block, *self._exterior(square)], is_pulled).response

    def mobility(self, position: Floats) -> Floats:
        """Return the mobility in swimmer radii, at a position in the user's units."""
        at, beyond = self.cell.place_pulled(position)
        matrix = self.response(at, is_pulled=True)
        # Far away, the force and the obstacles' reaction are two point forces.
        return 0.5 * (matrix + matrix.T) + np.diag([1.0, 1.0, 0.0]) * math.log(beyond) / math.tau

    def field(self, at: complex, slip: Floats) -> tuple[Mesh, Floats, Floats]:
        """Return the mesh round the swimmer, (ux, uy, p) at its nodes, and `Solution.border`."""
        square = self._square_at(at)
        core, collar = self._near(square, at)
        mesh = self._whole(square, at, core, collar)
        blocks = []
        if self.dissection is not None:
            blocks = [core.block, *self.dissection.condense(~self._replaced(square))]
        solution = self._solve(collar if blocks else mesh, blocks)
        fluid = np.zeros(3 * (int(mesh.nodes.max()) + 1))
        fluid[solution.dofs] = solution.fluid @ slip
        for block in blocks:
            block.recover(fluid, solution.border @ slip)
        return mesh, fluid.reshape(-1, 3)[mesh.nodes], solution.border @ slip

    def rings_for(self, radius: float) -> Rings:
        """Return rings that span the cell for a swimmer of any radius. The inner ones are alike."""
        extent = math.hypot(*self.cell.size) / radius
        return Rings.around(
            self._band, self._modes, self.settings.resolution, self._grading, extent
        )

    def core(self, ring: int) -> Core:
        """Return the disk inside a ring, with its nodes numbered after the background's."""
        return self._cores.get(ring, lambda: self._core(ring))

    def failure_at(self, at: complex, error: MeshError) -> MeshError:
        """Return the error for a collar that could not be meshed."""
        position = self.cell.origin + self.cell.unit * np.array([at.real, at.imag])
        return MeshError(
            f"meshing failed round the swimmer at {tuple(position.tolist())}: {error}. "
            "Another resolution may succeed"
        )

    def _solve(self, mesh: Mesh, blocks: list[Block], is_pulled: bool = False) -> Solution:
        # The first node after the background's is on the core's rim, so it is never eliminated.
        problem = Problem(
            mesh,
            blocks,
            self._band,
            self._modes,
            self.first_node,
            self.cell.has_solids,
            self._is_driven,
            is_pulled,
            self._returning,
        )
        solution = solve(problem, self._linear_solver)
        if self._is_driven and not is_pulled and not self.cell.period[1]:
            # A force across a channel moves nothing, but for rounding.
            solution.response[:, -1] = 0.0
        return solution

    def _near(self, square: Square, at: complex) -> tuple[Core, Mesh]:
        """Return the core and the collar, with the swimmer at the origin."""

        def cut() -> Window:
            triangles = self.background.select(self._replaced(square))
            return Window.of(triangles.gathered(self._middle(square), self.cell.period))

        outline = self._windows.get(square, cut).outline(self._rings, at)
        ring = window.core_ring(outline, self._rings)
        core = self.core(ring)
        first_node = int(core.mesh.nodes.max()) + 1
        try:
            return core, window.collar(outline, self._rings, ring, core.rim, first_node)
        except MeshError as error:
            raise self.failure_at(at, error) from None

    def _whole(self, square: Square, at: complex, core: Core, collar: Mesh) -> Mesh:
        outside = self.background.select(~self._replaced(square))
        outside = outside.gathered(self._middle(square), self.cell.period).moved(-at)
        return Mesh.join([core.mesh, collar, outside])

    def _core(self, ring: int) -> Core:
        rim, mesh = (
            self._rings.rim(ring, self.first_node),
            self._rings.core(ring, self.first_node),
        )
        dofs = dofs_of(mesh)
        attached = np.unique(dofs[dofs // 3 <= rim.middles[-1]])
        dissection = Dissection(integrate(mesh, self._band, self._modes), mesh.centroids, attached)
        return Core(rim, mesh, dissection.condense(np.ones(len(dofs), dtype=bool))[0])

    def _exterior(self, square: Square) -> tuple[Block, ...]:
        """Condense all that lies outside a square's window, starting from its parent's exterior."""

        def build() -> tuple[Block, ...]:
            assert self.dissection is not None
            if self._width(square.parent) > 0.5 * self.cell.size.max():
                blocks = self.dissection.condense(~self._replaced(square))
            else:
                between = self._replaced(square.parent) & ~self._replaced(square)
                blocks = self.dissection.condense(between, self._exterior(square.parent))
            return tuple(block.stripped() for block in blocks)

        return self._exteriors.get(square, build)

    def _replaced(self, square: Square) -> Booleans:
        """Tell which triangles a swimmer somewhere in a square would need replaced."""
        offsets = shortest_complex(self._centroids - self._middle(square), self.cell.period)
        # The margin keeps rounding from leaving out a triangle that a smaller square has.
        half = 0.5 * self._width(square) * (1.0 + 1e-6 * square.level)
        across, up = (np.maximum(np.abs(part) - half, 0.0) for part in (offsets.real, offsets.imag))
        return np.asarray(across**2 + up**2 < self._ranges**2)

    def _square_at(self, at: complex) -> Square:
        return Square(0, math.floor(at.real / self._side), math.floor(at.imag / self._side))

    def _width(self, square: Square) -> float:
        return float(self._side * _BRANCHING**square.level)

    def _middle(self, square: Square) -> complex:
        return self._width(square) * complex(square.column + 0.5, square.row + 0.5)


def ranges_of(mesh: Mesh, rings: Rings, band: Band) -> Floats:
    """Return how near a swimmer may come to each centroid before the triangle must be replaced.

    That is once the triangle reaches into the band, or is coarser than the swimmer's rings.
    """
    corners, radii = mesh.points[:, :3], rings.radii[rings.last :]
    sizes = np.abs(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    too_coarse = np.interp(sizes / _COARSER, rings.spacing_along(radii), radii)
    return np.asarray(np.maximum(too_coarse, max(band.reach, radii[1])) + mesh.extents)
