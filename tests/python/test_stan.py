import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import shingle

BUILD = Path(shingle.__file__).parents[2]
COUNTS = [3, 5, 4, 2, 6, 4]


def test_arviz_finds_the_pointwise_likelihood_and_the_divergences(root, monkeypatch):
    import arviz

    installed = root / "build/cmdstan/bin/cmdstan"
    if not installed.exists() and "CMDSTAN" not in os.environ:
        pytest.skip("no CmdStan")
    if installed.exists():
        monkeypatch.setenv("CMDSTAN", str(installed))
    monkeypatch.setenv("SHINGLE_CACHE_DIR", str(BUILD / "stan-cache"))
    monkeypatch.setenv("O", "0")
    for name in ("counts.stan", "decay.stanfunctions"):
        shutil.copy(root / "tests/fixtures" / name, name)
    never = {f"{way}_above": 2 for way in ("reject", "fatal", "overrun", "undefined")}
    Path("data.json").write_text(json.dumps({"N": len(COUNTS), "y": COUNTS, **never}))
    for words in ("run counts.stan --data data.json --seed 1 --out run", "export run draws.nc"):
        subprocess.run([BUILD / "bin/shingle", *words.split()], check=True)

    # Without one count the rate is gamma, and so that count is negative binomial.
    y = np.array(COUNTS)
    exact = stats.nbinom.logpmf(y, 2 + y.sum() - y, len(y) / (len(y) + 1))
    result = shingle.load("run")
    for data in (arviz.from_netcdf("draws.nc"), result.to_arviz()):
        found = arviz.loo(data, pointwise=True).loo_i.values
        inverses = np.exp(-data.log_likelihood)
        errors = (arviz.mcse(inverses) / inverses.mean(("chain", "draw")))["log_lik"].values
        assert np.all(np.abs(found - exact) < 4.5 * errors)
        assert data.sample_stats["diverging"].dtype == bool
        assert data.sample_stats["diverging"].sum() == result.summary["counters"]["divergences"]
        assert np.allclose(data.posterior["pairs:2"][..., 1, 0], 3 * data.posterior["rate"])
