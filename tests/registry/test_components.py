import pytest

from alpframe import available, create, register


def test_built_ins_are_listed_and_created_by_name():
    assert {"diabetes", "digits", "file", "sine", "swiss_roll"} <= set(available("dataset"))
    assert len(create("dataset", "sine", n_samples=10).X) == 10


def test_an_unknown_name_suggests_the_nearest_and_lists_the_rest():
    with pytest.raises(ValueError, match=r"Did you mean 'swiss_roll'\? Known: .*digits"):
        create("dataset", "Swissroll")


def test_an_unknown_kind_lists_the_kinds():
    with pytest.raises(ValueError, match="kernel, extender, embedder, dataset"):
        register("kernels", "mine")
