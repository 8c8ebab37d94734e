/** One phase's material balance, in kilograms. */
export interface MassBalance {
  initial: number;
  present: number;
  injected: number;
  net_inflow: number;
}

/** The totals of a run, as in `summary.json`. */
export interface Summary {
  format: number;
  title: string;
  status: "completed" | "failed" | "interrupted";
  cells: number;
  ranks: number;
  threads: number;
  block_size: number;
  end_time: number;
  report_times: number[];
  steps: number;
  rejected_steps: number;
  newton_iterations: number;
  linear_iterations: number;
  wall_seconds: number;
  mass_error: Record<string, number>;
  mass: Record<string, MassBalance>;
  /** In the worst step, the volume left out of place over the volume that moved. */
  solver_error: number;
  warnings: string[];
  timings: Record<string, number>;
}

/** A finished run, in SI units. */
export interface Result {
  summary: Summary;
  /** Each column of `history.csv`. */
  history: Record<string, Float64Array>;
  /** `pressure`, each `saturation_PHASE` and any `concentration_NAME` at the end, one value a cell in mesh order. */
  fields: Record<string, Float64Array>;
}
