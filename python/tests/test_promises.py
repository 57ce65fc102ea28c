"""Holds the package to testdata/promises/python.txt. Run as a script, it prints such a list."""

import inspect

import krig


def signature(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        yield f"{name} takes {argument.name}{default}"
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"{name} takes {argument.name} in place {place}"


def names():
    for name in krig.__all__:
        value = getattr(krig, name)
        yield name
        if not inspect.isclass(value):
            yield from signature(name, value)
            continue
        for member in dir(value):
            found = getattr(value, member, None)
            ours = str(getattr(found, "__module__", "")).startswith("krig") or isinstance(found, property)
            if ours and (not member.startswith("_") or member in ("__init__", "__enter__", "__exit__", "_repr_html_")):
                yield f"{name}.{member}"
                yield from signature(f"{name}.{member}", found) if inspect.isroutine(found) else ()


def test_released_names_and_arguments_stay(root):
    promised = set((root / "testdata/promises/python.txt").read_text().splitlines())
    assert promised and not promised - set(names())


if __name__ == "__main__":
    print("\n".join(sorted(names())))
