"""The latency dashboard: all stages side by side, and then percentiles and a heat map for each."""

from grafana_foundation_sdk.builders import common, dashboard, heatmap, timeseries
from grafana_foundation_sdk.models.common import HeatmapCellLayout, ScaleDistribution
from grafana_foundation_sdk.models.heatmap import HeatmapColorMode
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from deploy.grafana.panels import SOURCE, empty_board, graph, query, rate
from tradex_core.telemetry.catalog import TIMINGS, Metric
from tradex_core.telemetry.layout import Timing

PERCENTILES = {"p50": 0.5, "p99": 0.99, "p99.9": 0.999}
BUCKETS = "tradex_latency_seconds_bucket"


def logarithmic(panel: timeseries.Panel) -> timeseries.Panel:
    """Stages run from nanoseconds to milliseconds."""
    return panel.scale_distribution(common.ScaleDistributionConfig().type(ScaleDistribution.LOG).log(10))


def buckets_of(stage: Metric) -> str:
    matcher = f'stage="{stage.name}"'
    return f"sum by (le) ({rate(BUCKETS, matcher)})"


def heat_map(stage: Metric) -> heatmap.Panel:
    return (
        heatmap.Panel()
        .title(f"{stage.name}, heat map")
        .description(f"{stage.help}. The colour is how many took that long, each second")
        .datasource(SOURCE)
        .with_target(query(buckets_of(stage), "{{le}}").format(PromQueryFormat.HEATMAP))
        .max_data_points(120)
        .calculate(False)
        .rows_frame(heatmap.RowsHeatmapOptions().layout(HeatmapCellLayout.LE))
        .color(heatmap.HeatmapColorOptions().mode(HeatmapColorMode.SCHEME).scheme("Oranges").exponent(0.5).steps(64))
        .y_axis(heatmap.YAxisConfig().unit("s").decimals(1))
        .span(12)
        .height(8)
    )


def board() -> dashboard.Dashboard:
    latency = empty_board("latency").with_row(dashboard.Row("Where the time goes"))
    for name, quantile in PERCENTILES.items():
        every_stage = f"histogram_quantile({quantile}, sum by (stage, le) ({rate(BUCKETS)}))"
        meaning = "Percentiles of stages do not add up to that of request_to_report"
        latency.with_panel(logarithmic(graph(f"{name} of each stage", meaning, "s", {"{{stage}}": every_stage})))
    for timing in sorted(TIMINGS, key=lambda timing: timing != Timing.ROUND_TRIP):
        stage = TIMINGS[timing]
        lines = {name: f"histogram_quantile({quantile}, {buckets_of(stage)})" for name, quantile in PERCENTILES.items()}
        latency.with_row(dashboard.Row(stage.name))
        latency.with_panel(logarithmic(graph(stage.name, stage.help, "s", lines)).span(12))
        latency.with_panel(heat_map(stage))
    return latency
