import pytest

from tests.support import trino


@pytest.fixture(scope="session")
def cluster():
    if not trino.EXTENT:
        pytest.skip("it needs Java: python run.py trino test")
    return trino.running()
