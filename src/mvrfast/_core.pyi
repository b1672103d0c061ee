from mvrfast._types import Floats, Labels, Reporter

def instruction_set() -> str: ...
def supported_instruction_sets() -> list[str]: ...
def cap_instruction_set(name: str, /) -> None: ...
def kmeans(
    points: Floats,
    ks: list[int],
    n_starts: int,
    random: bool,
    seed: int,
    workers: int,
    progress: Reporter | None,
    /,
) -> tuple[Labels, Floats, Floats]: ...
def dispersion(
    points: Floats, labels: Labels, squared: bool, workers: int, progress: Reporter | None, /
) -> float: ...
def gaussian_reference(
    n_points: int,
    n_dims: int,
    ks: list[int],
    n_references: int,
    n_starts: int,
    seed: int,
    workers: int,
    progress: Reporter | None,
    /,
) -> Floats: ...
