"""How to call a user's policy: a function, a PyTorch module, or an object with `predict`."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

from clarq_oracle._scoring.wrappers.batches import as_numpy, as_tensors, snapshot, stacked


def one_at_a_time(policy: Any) -> Callable[[Any], Any]:
    """A function from one observation to an answer of its own, in NumPy."""
    torch = sys.modules.get("torch")
    call = _Module(policy) if torch and isinstance(policy, torch.nn.Module) else policy
    return lambda observation: snapshot(as_numpy(call(observation)))


class _Module:
    """A module's `forward` may take an array, a tensor, or only a batch of tensors."""

    def __init__(self, module: Any) -> None:
        self._module, self._torch = module, sys.modules["torch"]
        held = (*module.parameters(), *module.buffers())
        weights = ((each.device, each.dtype) for each in held if each.is_floating_point())
        self._like_weights = next(weights, (None, None))
        self._forms = [module, self._with_tensor, self._with_batch]

    def __call__(self, observation: Any) -> Any:
        with self._torch.no_grad():
            while len(self._forms) > 1:
                try:
                    answer = self._forms[0](observation)
                except Exception:  # it may refuse a form in any way, as with an assertion
                    del self._forms[0]
                else:
                    del self._forms[1:]
                    return answer
            return self._forms[0](observation)

    def _with_tensor(self, observation: Any) -> Any:
        return self._module(as_tensors(observation, *self._like_weights))

    def _with_batch(self, observation: Any) -> Any:
        return self._with_tensor(stacked([observation]))[0]


class Predictor:
    """An object with Stable-Baselines3's `predict`, which gets only the keywords that it takes."""

    def __init__(self, model: Any, deterministic: bool = True) -> None:
        self._predict, self._deterministic = model.predict, deterministic
        try:
            parameters = list(inspect.signature(model.predict).parameters.values())
        except ValueError:  # a compiled method may have no signature
            parameters = []
        self._names = {each.name for each in parameters}
        self._takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        self.takes_masks = "action_masks" in self._names
        self.takes_state = self._takes("state")

    def _takes(self, name: str) -> bool:
        return self._takes_any or name in self._names

    def __call__(self, observations: Any, **keywords: Any) -> tuple[Any, Any]:
        """A batch of actions of its own, in NumPy, and the model's memory."""
        keywords["deterministic"] = self._deterministic
        taken = {name: value for name, value in keywords.items() if self._takes(name)}
        answer = self._predict(stacked(observations), **taken)
        actions, memory = answer if isinstance(answer, tuple) else (answer, None)
        return snapshot(as_numpy(actions)), memory
