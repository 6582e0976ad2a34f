"""The rules as Gymnasium environments: actions, observations and rewards."""
