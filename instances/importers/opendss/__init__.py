"""OpenDSS scripts. A script can write files and run programs, so only its description of the circuit is run."""

from pathlib import Path

from instances.errors import Fault, InputError, import_extra
from instances.importers.defaults import Defaults
from instances.importers.opendss.circuit import sketch_of
from instances.importers.opendss.engine import Engine, ScriptError
from instances.importers.opendss.script import Script
from instances.importers.sketch import Sketch


def read_script(path: Path, defaults: Defaults) -> Sketch:
    library = import_extra("opendssdirect", "opendss")
    script = Script(Engine(library), path.parent)
    script.run_file(path)
    try:
        return sketch_of(script, defaults)
    except library.DSSException as error:
        raise InputError(Fault(f"OpenDSS says: {' '.join(str(error).split())}", path.name)) from error
    except ScriptError as error:
        raise InputError(Fault(str(error), path.name)) from error
