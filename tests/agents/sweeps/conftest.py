import sys

import pytest

import plain_agents
from clarq_agents._own.sources import serve
from clarq_agents._sweeps.worker import RUN, attempt


@pytest.fixture
def trained(own_process, monkeypatch, tmp_path, tmp_path_factory):
    """Sweeps run in this process and an empty folder, and draw nothing. Lists the jobs done."""
    done = []

    def run_here(jobs, *_):
        for job, parcel in jobs:
            done.append(str(job))
            with monkeypatch.context() as patch:
                patch.setenv(RUN, str(tmp_path_factory.mktemp("run")))
                patch.setattr(sys, "path", list(sys.path))
                patch.setattr(sys, "meta_path", list(sys.meta_path))
                new = parcel.recipe.sources.keys() - sys.modules.keys()
                agents = vars(plain_agents).copy()
                serve(parcel.recipe.sources)
                result = attempt(parcel)
                vars(plain_agents).update(agents)  # a worker replaces them by copies
                for name in new:
                    sys.modules.pop(name, None)
            yield job, result

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("clarq_agents._sweeps.running.run_locally", run_here)
    monkeypatch.setattr("clarq_agents._reports.markdown._DRAWINGS", ())
    return done
