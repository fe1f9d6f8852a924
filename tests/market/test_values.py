from tests.cases import mesh


def test_a_changed_copy_does_not_keep_the_originals_look_ups():
    network = mesh("X", "Y")
    assert network.providers == ("X", "Y")
    assert network.model_copy(update={"zones": network.zones[:1]}).providers == ("X",)
