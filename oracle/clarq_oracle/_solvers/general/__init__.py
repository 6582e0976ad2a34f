"""The general path: the optimum, or a policy's error, from `Rules` alone.

forward     try the attempts of every frame that can be reached, a batch at a time, and merge
            the frames that have the same future
backward    take the least error (the optimum), or the mean under a policy (a score)
"""
