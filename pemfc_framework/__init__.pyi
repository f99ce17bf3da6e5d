from ._checks.drt import RelaxationTimes as RelaxationTimes
from ._checks.drt import drt as drt
from ._checks.kramers_kronig import KramersKronig as KramersKronig
from ._checks.kramers_kronig import kramers_kronig as kramers_kronig
from ._errors import InputError as InputError
from ._errors import ModelError as ModelError
from ._errors import NoSolutionError as NoSolutionError
from ._errors import PemfcError as PemfcError
from ._errors import PemfcWarning as PemfcWarning
from ._readers.read import read as read
from ._readers.read import read_all as read_all
from ._readers.reader import Reader as Reader
from ._spectrum import Spectrum as Spectrum
from ._units.parse import quantity as quantity

__version__: str
