// What lineplan_dsl/editor/views.py gives.

interface Setting extends Background {
  headways: { minutes: number; text: string }[];
}

interface FigureRow {
  name: string;
  before: string;
  value: string;
  change: string;
}

interface Figures {
  isExact: boolean;
  figures: FigureRow[];
  /** Those of its timetable, if it has one. */
  trips: FigureRow[];
}

/** A scenario or, while it has one, its proposal. */
interface State extends Figures {
  name: string;
  revision: string;
  scenarios: string[];
  folder: string;
  undo: string;
  redo: string;
  locked: string[];
  plan: Plan;
  places: Places;
  broken: string[];
  answers: Record<string, string>;
  alerts: string[];
  notes: string[];
  proposal: { changes: string[]; kept: string[]; own: Figures } | null;
}

interface Answer {
  version: number;
  job: { scenario: string; text: string } | null;
  /** Null if the page has seen this version. */
  state: State | null;
}

interface Summary extends Figures {
  name: string;
  broken: number;
  hasToday: boolean;
}

/** A stop's id, or a new stop's name, latitude and longitude. */
type Waypoint = string | [string, number, number];
