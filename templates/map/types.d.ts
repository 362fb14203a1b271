// What lineplan_dsl/report/town_map.py gives. Numbers of stops and legs are places in the plan's lists.

/** Latitude and longitude in turn, each as its step from the one before, in 1e-5 degrees. */
type Packed = number[];

interface Stop {
  id: string;
  name: string;
  lat: number;
  lon: number;
  weight: number;
}

interface Leg {
  start: number;
  shape: Packed;
  isEstimate: boolean;
}

/** A line in one band. */
interface Running {
  frequency: number;
  headway: string;
  seats: number;
  /** By direction and leg; empty until passengers are routed. */
  loads: number[][];
}

interface Line {
  key: string;
  name: string;
  colour: string;
  ink: string;
  lane: number;
  title: string;
  origin: string;
  trip: string;
  headway: string;
  stops: number[];
  legs: number[];
  farEnd: number;
  /** One for a plan without bands; null where it is off. */
  bands: (Running | null)[];
}

interface Plan {
  bands: string[];
  isDirected: boolean;
  stops: Stop[];
  /** By stop's id, such as "3 fixed trips". */
  fixed: Record<string, string>;
  legs: Leg[];
  lines: Line[];
}

interface Mark {
  id: string;
  colour: string;
  text: string;
}

/** Who gains and who loses. */
interface Places {
  hasZones: boolean;
  areas: Mark[];
  stops: Mark[];
}

interface Background {
  streets: { main: Packed[]; minor: Packed[]; credit: string } | null;
  /** The share of seats taken below which a colour is used, and its words. */
  loadClasses: [number, string, string][];
  changeKey: Record<string, [string, string][]>;
  zones: Record<string, GeoJSON.Geometry>;
  isSchematic?: boolean;
}

interface Scene {
  plan: Plan;
  /** -1 for all. */
  band: number;
  view: string;
  chosen: string[];
  grey?: string[];
  /** By stop's id, the colour of a ring around it. */
  rings?: Map<string, string>;
  places?: Places | null;
}

interface Hit {
  at: L.LatLng;
  stop?: Stop;
  line?: Line;
}

interface LineChange {
  keys: string[];
  kind: string;
  gained: string[];
  lost: string[];
  text: string;
}

interface Town extends Background {
  plans: Plan[];
  changes?: LineChange[];
  /** By band, and for all under no name. */
  places?: Record<string, Places>;
}
