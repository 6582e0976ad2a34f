"""The `__main__` of a process that an agent's pool spawns, which needs the agent's code too.

Nothing imports it: `runpy` warns of a module that is both imported and run.
"""

import sys

from clarq_agents._own.training import OwnRecipe
from clarq_agents._sweeps.worker import opened

if __name__ == "__mp_main__":
    if isinstance(_recipe := opened()[0].recipe.load(), OwnRecipe):
        _recipe.code.load()
    globals().update({n: v for n, v in vars(sys.modules["__main__"]).items() if n[:2] != "__"})
