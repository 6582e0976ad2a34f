"""Plot log-q's learned critic against the true action value. Needs the extra `agents`.

python examples/plot_critic.py [FIGURE]
"""

import sys

import numpy as np
import torch
from matplotlib.figure import Figure

from clarq_agents import train
from clarq_oracle import optimal_log10_error

run = train("paper-a", "log-q", settings={"steps": 100_000})
env = run.make_env()
shares = np.linspace(0, 1, 200, dtype=np.float32)  # of the allowed range of slots

figure = Figure(layout="constrained")
axes = figure.subplots()
observation, info = env.reset(seed=0)
ended, gaps = False, []
while not ended:
    batch = np.tile(observation, (len(shares), 1))
    true = optimal_log10_error(env, batch, 2 * shares[:, None] - 1)
    with torch.no_grad():  # the network gives the natural log of the error
        share = torch.from_numpy(shares[None])
        learned = run.policy(torch.from_numpy(batch[:1]), share, 0 * share.long())[0].numpy()
    (line,) = axes.plot(shares, true, label=f"{info['remaining']} symbols left")
    axes.plot(shares, learned / np.log(10), "--", color=line.get_color())
    gaps.append(np.abs(learned / np.log(10) - true).mean())
    observation, _, ended, _, info = env.step(run.policy.predict(observation)[0])

axes.set(xlabel="slot, as a share of the allowed range", ylabel="log10 of the least error after it")
axes.set_title("The true action value (solid), and log-q's (dashed)")
axes.legend()
figure.savefig(sys.argv[1] if sys.argv[1:] else "critic.png", dpi=130)
print(f"Mean gap in log10: {np.mean(gaps):.3f}")
