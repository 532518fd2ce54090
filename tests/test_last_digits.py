from tests.last_digits import Near
from tests.tables import hull_white


def test_a_handle_is_near_another_only_if_their_last_digits_are_all_that_differs():
    model, rounded = hull_white(sigma=0.008), hull_white(sigma=0.008 + 1e-12)
    assert rounded != model
    assert [[rounded, 1 + 1e-12, "a"]] == Near([[model, 1.0, "a"]])
    for other in (
        hull_white(sigma=0.00801),
        hull_white(kappa=0.051),
        hull_white(rate=0.031),
        "text",
        1.0,
        None,
    ):
        assert other != Near(model)
    assert Near([[1.0]]) not in ([[1.00001]], [[1.0, 1.0]], 1.0)
