import pytest

import feederopt


def replace_in(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def faults_of(function, *arguments, **options):
    with pytest.raises(feederopt.InputError) as caught:
        function(*arguments, **options)
    return caught.value.faults


def places(faults):
    return {(fault.file, fault.row, fault.column, fault.id) for fault in faults}
