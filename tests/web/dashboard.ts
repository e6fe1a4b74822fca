// What a dashboard's JSON must be, from Grafana's own types.

import type { Dashboard, DataQuery, Panel } from "@grafana/schema";
import type { Options as BarGauge } from "@grafana/schema/dist/esm/raw/composable/bargauge/panelcfg/x/BarGaugePanelCfg_types.gen";
import type { Options as Stat } from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type { Options as TimeSeries } from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

/** JSON has the values of enums, and not their members. */
type Json<T> = T extends string
  ? `${T}`
  : T extends (infer Item)[]
    ? Json<Item>[]
    : T extends object
      ? { [Key in keyof T]: Json<T[Key]> }
      : T;

/** The package has no type for this one data source. */
interface PrometheusQuery extends DataQuery {
  expr: string;
  legendFormat: string;
  instant: boolean;
  range: boolean;
}

/** Grafana fills in the options that are left out. */
type PanelOf<Type, Options> = Omit<Panel, "type" | "options" | "targets"> & {
  type: Type;
  options: Partial<Options>;
  targets: PrometheusQuery[];
};

type AnyPanel = PanelOf<"stat", Stat> | PanelOf<"bargauge", BarGauge> | PanelOf<"timeseries", TimeSeries>;

export type DashboardJson = Json<Omit<Dashboard, "panels"> & { panels: AnyPanel[] }>;
