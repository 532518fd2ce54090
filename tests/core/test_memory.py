import gc
import weakref

from hypothesis import given
from hypothesis import strategies as st

from xlmbs.core.memory import Memory, token


@given(st.lists(st.integers(0, 12)))
def test_it_keeps_the_last_used_values_that_fit(keys):
    memory, expected = Memory(10, size=len), []
    for key in keys:
        assert memory.get(key, lambda key=key: "x" * key) == "x" * key
        if key <= 10:
            expected = [*(each for each in expected if each != key), key]
        while sum(expected) > 10:
            expected.pop(0)
    assert [key for key in range(13) if memory.find(key) is not None] == sorted(expected)


def test_a_token_stands_for_its_parts_and_outlives_them():
    class Model:
        pass

    model = Model()
    kept, alive = token(model, 1), weakref.ref(model)
    assert token(model, 1) == kept != token(model, 2)
    del model
    later = [token(number) for number in range(1000)]
    gc.collect()
    assert alive() is None
    assert kept not in later
