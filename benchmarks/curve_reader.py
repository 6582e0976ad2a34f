"""An agent for clarq-2's nines track that reads the errors from `info`, and then plans.

clarq benchmark --suite clarq-2 --agents reader=benchmarks/curve_reader.py:train

It assumes nothing about a curve's shape, and keeps to the suite's terms.
"""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

STEPS, SNRS = 3000, 9


def snr_db(observation):
    return round(10 * float(observation[1]) - 10, 4)


def curves(env, count, options):
    """ln of the uplink's and the downlink's error, for each first slot."""
    errors = []
    for action in range(count):
        env.reset(options=options)
        info = env.step(action)[4]
        errors.append([info["log_uplink_error"], info["log_downlink_error"]])
    return np.transpose(errors)


def plan(log_errors, moves, attempts):
    """The best action by attempts made, state and slot units left. Action a takes a + 1 units."""
    uplink, downlink = np.exp(log_errors).transpose(1, 0, 2)
    count = uplink.shape[1]
    left = (np.arange(count + 2)[:, None] - np.arange(1, count + 1)).clip(min=0)
    downlink = np.hstack([np.ones((len(moves), 1)), downlink[:, ::-1], np.ones((len(moves), 1))])
    least, best = np.ones((len(moves), count + 2)), []
    for _ in range(attempts):
        errors = (1 - uplink[:, None]) * downlink[:, left] + uplink[:, None] * (moves @ least)[
            :, left
        ]
        least, best = errors.min(axis=2), [errors.argmin(axis=2), *best]
    return best


def counted_moves(env, seen, steps):
    counts, observation, ended = np.zeros((len(seen), len(seen))), None, True
    for _ in range(steps):
        before = env.reset()[0] if ended else observation
        observation, _, ended, _, _ = env.step(0)
        if not ended:
            counts[seen.index(snr_db(before)), seen.index(snr_db(observation))] += 1
    return counts / counts.sum(axis=1, keepdims=True)


def greedy(env, count, attempts, report_db):
    """Under HARQ an error depends on the earlier slots, so each attempt tries every slot."""

    def outcome(actions):
        env.reset(options={"report_db": report_db})
        *_, (_, reward, ended, _, _) = (env.step(action) for action in actions)
        return reward, ended

    actions, ended = [], False
    while not ended:
        tried = [outcome([*actions, action]) for action in range(count)]
        actions.append(max(range(count), key=lambda action: tried[action][0]))
        ended = tried[actions[-1]][1]
    return actions + [0] * attempts


def train(task):
    env = task.make_env(observe_history=False)
    protocol = env.unwrapped.scenario  # its code, payloads and channel are not read
    count, attempts = len(protocol.uplink_slots), protocol.max_attempts
    seen = sorted({snr_db(env.reset()[0]) for _ in range(2000)})
    if protocol.harq != "none":
        schedules = {report: greedy(env, count, attempts, report) for report in seen}
        return lambda shown: schedules[snr_db(shown)][round(shown[6] * attempts)], env

    if len(seen) == 3:  # the states of a Markov channel
        errors = np.array([curves(env, count, {"state": state}) for state in range(3)])
        best = plan(errors, counted_moves(env, seen, STEPS - 3 * count), attempts)

        def actions(snr):
            return [each[seen.index(snr)] for each in best]

    else:
        grid = np.linspace(seen[0] - 0.1, seen[-1] + 0.1, SNRS)
        errors = CubicSpline(grid, [curves(env, count, {"snr_db": snr}) for snr in grid])

        @cache
        def actions(snr):
            log_errors = errors(snr).clip(max=0)[None]
            return [each[0] for each in plan(log_errors, np.ones((1, 1)), attempts)]

    def policy(shown):
        return actions(snr_db(shown))[round(shown[-1] * attempts)][round(shown[0] * (count + 1))]

    return policy, env
