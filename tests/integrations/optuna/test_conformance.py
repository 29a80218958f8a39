"""Optuna's own tests of a sampler."""

import pytest

pytest.importorskip("optuna")

from optuna.testing import pytest_samplers as suite

from peano_tell_optuna import PeanoSampler


class TestPeanoSampler(
    suite.BasicSamplerTestCase, suite.RelativeSamplerTestCase, suite.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: PeanoSampler(seed=0)


class TestThePapersMethods(suite.SingleOnlySamplerTestCase):
    @pytest.fixture(params=["gap1", "gap2", "mga"])
    def sampler(self, request):
        return lambda: PeanoSampler(seed=0, method=request.param)
