"""The base of the Processing algorithms: their help, checks, errors and log."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import qgis.utils
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QWidget

from uavgis.core.errors import CancelledError, NoPositionError, UavgisError
from uavgis.core.options import LAYER_OPTIONS, Spec
from uavgis.core.progress import Progress
from uavgis.export.markup import tag

from .dialog_terms import error_text, in_dialog_terms
from .parameter_values import Parameters, is_file_name, more_layers_key, parameter_key, plain_values
from .sources import Sources
from .translation import tr

ICON = str(Path(__file__).with_name("icon.svg"))
#: QGIS itself picks a file's layer and encoding, and it lacks the cone solver's libraries.
_OPTIONS_NOT_IN_QGIS = ("layer", "encoding", "solver")


def offered_options(specs: Mapping[str, Spec], without: Collection[str] = ()) -> dict[str, Spec]:
    """Return those of the core's options that make sense in QGIS, less those in `without`."""
    omitted = {*_OPTIONS_NOT_IN_QGIS, *without}
    return {name: spec for name, spec in specs.items() if name not in omitted}


def log_result(feedback: QgsProcessingFeedback, text: str, warnings: Iterable[str] = ()) -> None:
    """Log a summary with its columns aligned, and each warning once. All are in dialog terms."""
    if qgis.utils.iface is not None:  # the window's log is HTML, which collapses runs of spaces
        text = re.sub("  +", lambda spaces: "\N{NO-BREAK SPACE}" * len(spaces[0]), text)
    feedback.pushConsoleInfo(text)
    for warning in dict.fromkeys(warnings):
        feedback.pushWarning(warning)
    feedback.setProgress(100)


class Algorithm(QgsProcessingAlgorithm):
    """A Processing algorithm on the core. A subclass defines its parameters and `execute`.

    The methods in camel case are QGIS's.
    """

    #: The options that it offers.
    specs: Mapping[str, Spec]
    #: The paths that the run wrote to.
    written_files: Collection[str] = ()

    def help_sections(self) -> dict[str, str]:
        """Return the paragraphs of the dialog's help, by their headings."""
        raise NotImplementedError

    def execute(
        self, sources: Sources, feedback: QgsProcessingFeedback, progress: Progress
    ) -> Parameters:
        """Do the work and return the outputs. The first tenth of `progress` is for reading."""
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def createCustomParametersWidget(self, parent: QWidget | None = None) -> QWidget | None:
        """Return the adjusted dialog, or None for the standard one if this QGIS lacks its base."""
        try:
            from .dialog import Dialog
        except ImportError:
            return None
        return Dialog(self.create(), self.specs, parent)

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def tags(self) -> list[str]:
        return tr("uav,drone,base station,coverage,radio,signal,emergency").split(",")

    def shortHelpString(self) -> str:
        paragraphs = [tag("p", self.shortDescription())]
        for heading, text in self.help_sections().items():
            paragraphs.append(tag("p", tag("b", f"{heading}. "), text))
        return "".join(paragraphs)

    def checkParameterValues(
        self, parameters: Parameters, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Run the core's checks before QGIS's, since they say what is wrong."""
        try:
            plain_values(self, self.specs, parameters, context)
        except UavgisError as error:
            return False, error_text(error, self.specs)
        # QGIS's check opens every file, and so would refuse formats that only the core reads.
        layer_keys = self._optional_layer_keys()
        for_qgis = {
            key: value
            for key, value in parameters.items()
            if not (key in layer_keys and _is_file_or_list(value))
        }
        return super().checkParameterValues(for_qgis, context)

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        """Call `execute`, and report its progress and expected failures in Processing's way."""

        def on_progress(fraction: float) -> bool:
            feedback.setProgress(100 * fraction)
            return bool(feedback.isCanceled())

        progress = Progress(on_progress).forward_only()
        try:
            with ExitStack() as temporary_files:
                reading = progress.part(0, 0.1)
                sources = Sources(self, self.specs, parameters, context, temporary_files, reading)
                return self.execute(sources, feedback, progress)
        except CancelledError:
            return {}
        except NoPositionError as error:
            for warning in error.warnings:
                feedback.pushWarning(in_dialog_terms(warning, self.specs))
            text = in_dialog_terms(error.reason, self.specs)
        except (UavgisError, MemoryError) as error:
            text = error_text(error, self.specs)
        # Raised out here, so that the log shows no traceback of the first error.
        raise QgsProcessingException(text)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        """Reload the layers whose files were replaced, which would go on showing the old data."""
        project = context.project()
        for layer in project.mapLayers().values() if project else ():
            if layer.source().partition("|")[0] in self.written_files:
                layer.dataProvider().reloadData()
                layer.triggerRepaint()
        return {}  # anything else would replace the outputs

    def _optional_layer_keys(self) -> set[str]:
        """Return the keys of the input layers that QGIS's check does not insist on."""
        keys = {parameter_key(name) for name in LAYER_OPTIONS}
        keys |= {more_layers_key(key) for key in keys}
        if self.parameterDefinition("POPULATION") is not None:  # either may hold the users
            keys |= {"POPULATION", "INPUT"}
        return keys


def _is_file_or_list(value: object) -> bool:
    if isinstance(value, tuple):
        return any(is_file_name(item) for item in value)
    return isinstance(value, list) or is_file_name(value)
