/** The site's lessons, in order. Each is the `[lesson]` of a built-in case. */

export interface Entry {
  name: string;
  title: string;
  /** The share of the run at which it looks most like itself, for its card. */
  moment?: number;
}

export const CONTENTS: Entry[] = [
  { name: "buckley-leverett", title: "Buckley-Leverett" },
  { name: "buckley-leverett-heterogeneous", title: "A step in porosity" },
  { name: "buckley-leverett-capillary", title: "Capillarity and long steps" },
  { name: "capillary-gravity", title: "Capillary-gravity equilibrium" },
  { name: "compressible-air", title: "Compressible air", moment: 0.02 },
  { name: "plug-unsteady", title: "The end effect", moment: 0.4 },
  { name: "impes-limit", title: "Explicit against implicit" },
  { name: "five-spot", title: "Quarter five-spot", moment: 0.42 },
  { name: "viscous-fingering", title: "Viscous fingering" },
  { name: "co2-seal", title: "CO₂ under a seal", moment: 0.5 },
  { name: "three-phase", title: "Three phases" },
  { name: "core-flood-small", title: "A core in 3D", moment: 0.25 },
];
