"""What both dashboards are made of."""

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.models.common import BigValueColorMode, TooltipDisplayMode, VisibilityMode
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DashboardLinkType,
    DataSourceRef,
    Threshold,
    ThresholdsMode,
    VariableRefresh,
)

SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")


def series(metric: str, *matchers: str) -> str:
    """The chosen exchange's series."""
    labels = ", ".join(['exchange="$exchange"', *matchers])
    return f"{metric}{{{labels}}}"


def rate(metric: str, *matchers: str) -> str:
    return f"rate({series(metric, *matchers)}[$__rate_interval])"


def query(expression: str, legend: str, place: int = 0) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(SOURCE).expr(expression).legend_format(legend).ref_id(chr(65 + place))


def graph(title: str, meaning: str, unit: str, lines: dict[str, str]) -> timeseries.Panel:
    """`lines` gives each legend its query."""
    queries = [query(expression, legend, place) for place, (legend, expression) in enumerate(lines.items())]
    return (
        timeseries.Panel()
        .title(title)
        .description(meaning)
        .datasource(SOURCE)
        .targets(queries)
        .unit(unit)
        .show_points(VisibilityMode.AUTO)
        .legend(common.VizLegendOptions().show_legend(True))
        .tooltip(common.VizTooltipOptions().mode(TooltipDisplayMode.MULTI))
        .span(8)
        .height(8)
    )


def number(title: str, meaning: str, unit: str, expression: str, red_from: float | None = None) -> stat.Panel:
    steps = [Threshold(None, "text")] if red_from is None else [Threshold(None, "green"), Threshold(red_from, "red")]
    return (
        stat.Panel()
        .title(title)
        .description(meaning)
        .datasource(SOURCE)
        .with_target(query(expression, title))
        .unit(unit)
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .color_mode(BigValueColorMode.VALUE)
        .thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
        .span(4)
        .height(4)
    )


def empty_board(name: str) -> dashboard.Dashboard:
    exchange = (
        dashboard.QueryVariable("exchange")
        .label("Exchange")
        .datasource(SOURCE)
        .query('label_values(up{job="tradex"}, exchange)')
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
    )
    others = dashboard.DashboardLink("TradeX").type(DashboardLinkType.DASHBOARDS).tags(["tradex"])
    return (
        dashboard.Dashboard(f"TradeX {name}")
        .uid(f"tradex-{name}")
        .tags(["tradex"])
        .time("now-30m", "now")
        .refresh("10s")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .link(others.include_vars(True).keep_time(True))
        .with_variable(dashboard.DatasourceVariable("datasource").label("Prometheus").type("prometheus"))
        .with_variable(exchange)
    )
