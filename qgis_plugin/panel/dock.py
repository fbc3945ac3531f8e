"""The panel's window: the form, the button that plans, and the current plan below them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Callable

from qgis.core import QgsMapLayer, QgsPointXY
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from uavgis.core.results.formatting import amount

from ..translation import tr
from .controller import Controller
from .drag import DragTool
from .form import Form
from .jobs import Export, Preview
from .option_widgets import TextEdit
from .project_plan import ProjectPlan
from .records import violations_in
from .summary_view import NoticeLabel, PlainLabel, SummaryView
from .table_widgets import PlanTable, UavTable
from .welcome import load_example, show_help
from .worker import JobKind

_MIN_WIDTH_PIXELS = 350
#: A wider optimality gap than this says nothing useful, so it is not shown.
_MAX_SHOWN_GAP = 1.0


class Dock(QgsDockWidget):
    """The planning panel. It lays out the widgets, and connects them to the controller."""

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(tr("Plan UAV cells"), iface.mainWindow())
        self.setObjectName("uavgis")
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self.controller = Controller(self)
        self.map_tool = DragTool(self._canvas, self.controller)

        self.form = Form()
        self.progress_bar = QProgressBar(textVisible=False)
        self.status = PlainLabel()
        self.notice = NoticeLabel()
        self.summary_view = SummaryView()
        self.uav_table = UavTable()
        self.plan_table = PlanTable()
        #: By their labels in English.
        self.buttons: dict[str, QPushButton] = {}
        self.plan_section = self._build_plan_section()
        self.setWidget(self._build_page())
        self._connect_signals()

        self.notice.dismiss()
        self._suggest_users(iface.activeLayer())
        self.controller.select(next(iter(ProjectPlan.all()), None))
        self._show_busy()

    def shut_down(self) -> None:
        """Cancel all work and disconnect from QGIS, before the plugin is unloaded."""
        self._iface.currentLayerChanged.disconnect(self._suggest_users)
        self.controller.close()
        self.map_tool.close()

    # Layout

    def _build_plan_section(self) -> QWidget:
        """Return the part of the panel that is shown only when there is a plan."""
        edit_actions = {"Drag": self._use_map_tool, "Add": self._add, "Remove": self._remove}
        plan_actions = {
            "Plan the rest": self.controller.plan_the_rest,
            "Report": self.controller.write_report,
            "Missions": self._write_missions,
        }
        section = QWidget()
        column = QVBoxLayout(section)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.summary_view)
        column.addWidget(self.uav_table)
        column.addLayout(self._button_row(edit_actions))
        column.addLayout(self._button_row(plan_actions))
        column.addWidget(self.plan_table)
        return section

    def _build_page(self) -> QScrollArea:
        welcome_actions = {"Load an example": self._load_example, "Help": lambda: show_help(self)}
        search_actions = {"Plan": self._search, "Stop": self.controller.worker.stop}
        page = QWidget()
        column = QVBoxLayout(page)
        column.addLayout(self._button_row(welcome_actions))
        column.addWidget(self.form)
        column.addLayout(self._button_row(search_actions))
        self.buttons["Plan"].setStyleSheet("font-weight: bold; padding: 7px")
        column.addWidget(self.progress_bar)
        column.addWidget(self.status)
        column.addWidget(self.notice)
        column.addWidget(self.plan_section)
        column.addWidget(self.form.advanced)
        column.addStretch()

        scroll_area = QScrollArea(widgetResizable=True, minimumWidth=_MIN_WIDTH_PIXELS)
        scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll_area.setWidget(page)
        return scroll_area

    def _button_row(self, actions: Mapping[str, Callable[[], None]]) -> QHBoxLayout:
        row = QHBoxLayout()
        for label, action in actions.items():
            button = QPushButton(tr(label))
            button.clicked.connect(partial(self._on_click, action))
            self.buttons[label] = button
            row.addWidget(button)
        return row

    def _connect_signals(self) -> None:
        controller = self.controller
        controller.changed.connect(self._show_plan)
        controller.previewed.connect(self._show_preview)
        controller.exported.connect(self._show_export)
        controller.worker.progressed.connect(self._show_progress)
        controller.worker.busy_changed.connect(self._show_busy)
        controller.worker.failed.connect(self.notice.show_notices)
        self.uav_table.height_changed.connect(controller.set_height)
        self.uav_table.pin_changed.connect(controller.set_pinned)
        self.plan_table.chosen.connect(self._select_plan)
        self._iface.currentLayerChanged.connect(self._suggest_users)

    # What the user does

    def _on_click(self, action: Callable[[], None], _checked: bool = False) -> None:
        self.notice.dismiss()
        action()

    def _suggest_users(self, layer: QgsMapLayer | None) -> None:
        self.form.suggest_users(layer)

    def _load_example(self) -> None:
        self.form.show_parameters(load_example(self._canvas))

    def _use_map_tool(self) -> None:
        self._canvas.setMapTool(self.map_tool)

    def _search(self) -> None:
        if self.form.users.value() is None:
            self.notice.show_notices(tr("Choose a layer of users, or load the example."))
            return
        self.controller.search(self.form.parameters())
        self._use_map_tool()

    def _select_plan(self, plan: ProjectPlan) -> None:
        plan.show_alone()
        self.form.show_parameters(plan.record["parameters"])
        self.controller.select(plan)

    def _add(self) -> None:
        def add_at(point: QgsPointXY) -> None:
            self.notice.dismiss()
            self.controller.add_uav(*self.map_tool.to_plan_crs(point))

        self.notice.show_notices(tr("Click the map to place the new UAV."))
        self.map_tool.pick_point(add_at)

    def _remove(self) -> None:
        row = self.uav_table.currentRow()
        if len(self.controller.uavs) < 2:
            self.notice.show_notices(tr("A plan must keep at least one UAV."))
        elif row < 0:
            self.notice.show_notices(tr("Select a UAV in the table first."))
        else:
            self.controller.remove_uav(row)
            self.uav_table.show_uavs(self.controller.uavs, self.controller.pinned_ids)

    def _write_missions(self) -> None:
        """Write the missions, after asking for a take-off point if none is known."""
        base: TextEdit = self.form.widgets["base"]

        def take_off_at(point: QgsPointXY) -> None:
            self.notice.dismiss()
            base.set_value(self.map_tool.to_lon_lat_text(point))
            self.controller.write_missions(base.value())

        plan = self.controller.plan
        planned_with = {} if plan is None else plan.record["parameters"]
        if base.value() or "BASE" in planned_with or "LAUNCH_FROM" in planned_with:
            self.controller.write_missions(base.value())
        else:
            self.notice.show_notices(tr("Click the map where the UAVs take off."))
            self.map_tool.pick_point(take_off_at)

    # What the controller reports

    def _show_plan(self) -> None:
        plan = self.controller.plan
        self.plan_section.setVisible(plan is not None)
        self.plan_table.show_plans(plan)
        self.uav_table.show_uavs(self.controller.uavs, self.controller.pinned_ids)
        if plan is not None:
            record = plan.record
            self.summary_view.show_summary(record["card"], record.get("origin"))
            self.uav_table.show_violations(violations_in(record["card"]))

    def _show_preview(self, preview: Preview) -> None:
        if (plan := self.controller.plan) is not None:
            self.summary_view.show_summary(preview.summary, plan.original_summary)
            self.uav_table.show_violations(violations_in(preview.summary))

    def _show_busy(self) -> None:
        kind = self.controller.worker.running_kind
        searching = kind == JobKind.SEARCH
        self.buttons["Plan"].setVisible(not searching)
        self.buttons["Stop"].setVisible(searching)
        self.plan_section.setEnabled(not searching)
        self.progress_bar.setVisible(kind in (JobKind.SEARCH, JobKind.EXPORT))
        self.progress_bar.setValue(0)
        self.status.show_lines([tr("Searching…")] if searching else [])

    def _show_progress(self, fraction_done: float, best: float, upper_bound: float) -> None:
        self.progress_bar.setValue(round(100 * fraction_done))
        if best and self.controller.worker.running_kind == JobKind.SEARCH:
            self.status.show_lines([_search_status(best, upper_bound)])

    def _show_export(self, export: Export) -> None:
        """List the files and the notes on them, and open a report in the browser."""
        files = export.files
        if not files:
            self.notice.show_notices(*export.notes)
            return
        names = ", ".join(file.name for file in files)
        self.notice.show_notices(tr("Wrote {} in {}").format(names, files[0].parent), *export.notes)
        if files[0].suffix == ".html":
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(files[0])))


def _search_status(best: float, upper_bound: float) -> str:
    """Describe the best plan so far, with its optimality gap once that is narrow enough."""
    gap = max(upper_bound / best - 1, 0)
    if gap < _MAX_SHOWN_GAP:
        template = tr("Best so far: {}, within about {:.1%} of the optimum. Stop keeps it.")
        return template.format(amount(best), gap)
    return tr("Best so far: {}, with no tight upper bound yet. Stop keeps it.").format(amount(best))
