"""nutpie at its defaults, on a Stan program that shingle has compiled."""

import ctypes
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from common import Array

SEED = 1


@dataclass(frozen=True)
class Effort:
    version: str
    warm_up_gradients: int
    sampling_gradients: int
    divergences: int
    # (SD / error of the mean)², as in shingle, for each variable that is finite and varies.
    ess: dict[str, float]


class Program:
    """The C interface of src/stan_adaptor. It counts the gradients that it is asked for."""

    def __init__(self, library: Path, data: Path) -> None:
        # PyDLL keeps the interpreter's lock, and the library allows only one call at a time.
        self.library = ctypes.PyDLL(str(library))
        pointer, flag, number = ctypes.c_void_p, ctypes.c_bool, ctypes.c_int
        for name, result, arguments in (
            ("bs_model_construct", pointer, [ctypes.c_char_p, ctypes.c_uint, pointer]),
            ("bs_rng_construct", pointer, [ctypes.c_uint, pointer]),
            ("bs_param_unc_num", number, [pointer]),
            ("bs_param_names", ctypes.c_char_p, [pointer, flag, flag]),
            ("bs_param_constrain", number, [pointer, flag, flag, *[pointer] * 4]),
            ("bs_log_density_gradient", number, [pointer, flag, flag, *[pointer] * 4]),
        ):
            function = getattr(self.library, name)
            function.restype, function.argtypes = result, arguments
        message = ctypes.c_char_p()
        self.model = self.library.bs_model_construct(data.read_bytes(), 1, ctypes.byref(message))
        if not self.model:
            raise RuntimeError(f"{data}: {(message.value or b'').decode()}")
        self.rng = self.library.bs_rng_construct(SEED, None)
        self.dimension: int = self.library.bs_param_unc_num(self.model)
        names = self.library.bs_param_names(self.model, True, True).decode().split(",")
        self.names = [bracketed(name) for name in names]
        self.gradients = 0

    def gradient(self, x: Array) -> tuple[float, Array]:
        self.gradients += 1
        value, slope = ctypes.c_double(), np.empty(self.dimension)
        failed = self.library.bs_log_density_gradient(
            self.model, True, True, x.ctypes.data, ctypes.byref(value), slope.ctypes.data, None
        )
        return -np.inf if failed else value.value, slope

    def constrain(self, x: Array) -> dict[str, Array]:
        values = np.full(len(self.names), np.nan)
        self.library.bs_param_constrain(
            self.model, True, True, x.ctypes.data, values.ctypes.data, self.rng, None
        )
        return {"outputs": values}


def bracketed(name: str) -> str:
    return re.sub(r"(\.\d+)+", lambda indices: f"[{indices[0][1:].replace('.', ',')}]", name)


def sample(program: Program) -> Any:  # noqa: ANN401
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    model = from_pyfunc(
        program.dimension,
        lambda: program.gradient,
        lambda *_seeds: program.constrain,
        [np.dtype("float64")],
        [(len(program.names),)],
        ["outputs"],
        # nutpie starts a Stan program from standard normals, but a function from uniforms.
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(
            size=program.dimension
        ),
    )
    # Waiting here lets an interrupt through; nutpie's own wait would return half a trace.
    return nutpie.sample(model, seed=SEED, cores=1, progress_bar=False, blocking=False).wait()


def run(library: Path, data: Path) -> Effort:
    # These take seconds to load, and a study with every result cached can do without them.
    import arviz
    import nutpie

    program = Program(library, data)
    trace = sample(program)
    draws = np.moveaxis(trace.posterior["outputs"].to_numpy(), -1, 0)
    sampling = int(trace.sample_stats["n_steps"].sum())
    return Effort(
        version=nutpie.__version__,
        warm_up_gradients=program.gradients - sampling,
        sampling_gradients=sampling,
        divergences=int(trace.sample_stats["diverging"].sum()),
        ess={
            name: float(arviz.ess(chains, method="mean"))
            for name, chains in zip(program.names, draws, strict=True)
            if np.isfinite(chains).all() and np.ptp(chains) > 0
        },
    )
