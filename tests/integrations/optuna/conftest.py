import pytest


@pytest.fixture(autouse=True)
def _quiet_optuna():
    import optuna

    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    yield
    optuna.logging.set_verbosity(before)


@pytest.fixture
def new_study():
    """Makes a study with a seeded PeanoSampler."""
    import optuna

    from peano_tell_optuna import PeanoSampler

    def make(seed=0, **settings):
        return optuna.create_study(sampler=PeanoSampler(seed=seed), **settings)

    return make


@pytest.fixture
def distinct():
    """Asserts that no two trials have the same parameters, and counts them."""

    def count(trials):
        points = [tuple(sorted(trial.params.items())) for trial in trials]
        assert len(set(points)) == len(points), [point for point in points if points.count(point) > 1]
        return len(points)

    return count


@pytest.fixture
def calls(monkeypatch):
    """What the sampler asks of the real optimizers: (method name, optimizer, arguments, result)."""
    from peano_tell import Optimizer

    made = []

    def watch(name):
        real = getattr(Optimizer, name)

        def method(self, *args, **named):
            result = real(self, *args, **named)
            made.append((name, self, args, result))
            return result

        monkeypatch.setattr(Optimizer, name, method)

    for name in ("ask", "tell", "add", "reserve", "cancel"):
        watch(name)
    return made


@pytest.fixture
def known(calls):
    """The evaluations that the optimizer which was last asked has learned from."""
    return lambda: next(optimizer for name, optimizer, _, _ in reversed(calls) if name == "ask").history
