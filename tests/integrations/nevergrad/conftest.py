import pytest


@pytest.fixture(params=["PeanoTell", "PeanoGAP1", "PeanoGAP2", "PeanoMGA"])
def name(request):
    return request.param


@pytest.fixture
def make():
    """Makes an optimizer as users do, by its registered name, and seeds it through the parametrization."""
    ng = pytest.importorskip("nevergrad")
    pytest.importorskip("peano_tell_nevergrad")

    def make(parametrization, budget=None, name="PeanoTell", seed=0, **settings):
        optimizer = ng.optimizers.registry[name](parametrization, budget=budget, **settings)
        optimizer.parametrization.random_state.seed(seed)
        return optimizer

    return make


@pytest.fixture
def drive():
    """Asks and tells `count` times, and returns the values that the function was given."""

    def drive(optimizer, function, count):
        values = []
        for _ in range(count):
            candidate = optimizer.ask()
            optimizer.tell(candidate, function(candidate.value))
            values.append(candidate.value)
        return values

    return drive
