"""Agents in a module that holds nothing else, so that no other test can change their digests."""


def early(task):
    return [20 + task.seed], task.make_env()


def late(task):
    return [30 + task.seed], task.make_env()


def failing(task):
    raise RuntimeError("no")
