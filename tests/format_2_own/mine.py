def train(task):
    return [20], task.make_env()
