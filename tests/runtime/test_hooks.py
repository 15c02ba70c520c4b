from alpframe.runtime.hooks import shortcut


class Base:
    def slow(self):
        return "slow"

    def quick(self):
        return "quick"


class Slower:
    def slow(self):
        return "slower"


def derived(*bases, **members):
    return type("Derived", bases, members)()


def test_a_shortcut_is_inherited_until_a_method_that_it_describes_is_overridden():
    for component in (Base(), derived(Base), derived(Base, other=1), derived(Base, Slower)):
        assert shortcut(component, "quick", "slow")() == "quick"
    patched = Base()
    patched.slow = Slower().slow
    for component in (derived(Base, slow=Slower.slow), derived(Slower, Base), patched):
        assert shortcut(component, "quick", "absent", "slow") is None
        assert shortcut(component, "quick", "absent")() == "quick"


def test_a_subclass_may_renew_a_shortcut_or_withdraw_it():
    assert shortcut(derived(Base, slow=Slower.slow, quick=Base.quick), "quick", "slow")() == "quick"
    assert shortcut(derived(Base, quick=None), "quick", "slow") is None
    assert shortcut(Slower(), "quick", "slow") is None
    assert shortcut(None, "quick", "slow") is None
