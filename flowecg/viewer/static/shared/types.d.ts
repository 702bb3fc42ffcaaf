// What the server sends. Positions are sample indices of the input.

/** Evenly spaced values of one lead; an envelope has a minimum and a maximum for each step. */
export interface Trace<Values = Float32Array> {
  lead: number;
  start: number;
  step: number;
  envelope: boolean;
  values: Values;
}

/** How far a lead's beats typically reach above and below its baseline. */
export interface Extent {
  above: number;
  below: number;
}

export interface Lead extends Extent {
  name: string;
  unit: string;
  analysed: boolean;
}

export interface Signals {
  leads: Lead[];
  problems: string[];
  /** Whether the recording is not where the result says. */
  input_lost?: boolean;
  read_share: number;
  done: boolean;
}

export interface Span {
  kind: "unusable" | "excluded" | "usable" | "finding" | "segment" | "strip" | "disagreement";
  name: string;
  /** If empty, it is made from the kind and the name. */
  title: string;
  start: number;
  end: number;
}

export interface BeatRow {
  sample: number[];
  label: string[];
  rr_ms: (number | null)[];
  doubtful: boolean[];
  edited: boolean[];
}

export interface Wave {
  lead: number;
  name: "P" | "QRS" | "T";
  /** The onset, peak and end of each. */
  marks: (number | null)[][];
}

/** All that is drawn on the paper for one stretch of the record. */
export interface Stretch<Values = Float32Array> {
  traces: Trace<Values>[];
  rows: BeatRow[];
  deleted: number[];
  waves: Wave[];
  spans: Span[];
}

export interface Tachogram {
  low_ms: number;
  high_ms: number;
  sample: number[];
  rr_ms: number[];
  label: string[];
  spans: Span[];
}

export interface Episode extends Item {
  name: string;
  title: string;
  certainty: string;
}

/** A page of small strips. Each reaches so many samples to both sides of its beat. */
export interface Gallery {
  page: number;
  first: number;
  count: number;
  reach: number;
  strips: { sample: number; traces: Trace<string>[]; beats: BeatRow }[];
}

/** Where the cursor is, and what is there. */
export interface Place {
  sample: number;
  note?: string;
  /** The one that a step has led to. */
  episode?: Episode;
  beat?: {
    label: string;
    rr_ms: number | null;
    family: number | null;
    confidence: number | null;
  };
}

export interface Family {
  family: number;
  label: string;
  count: number;
  waveform: (number | null)[];
}

export type Cell = string | number | boolean | null;
export type Figures = Record<string, Cell>;

export interface Editing {
  /** Why this record cannot be edited, if it cannot. */
  refusal: string;
  pending: number;
  count: number;
  can_undo: boolean;
  can_redo: boolean;
  comment: string;
  recent: { text: string; sample: number }[];
}

export interface Overview {
  name: string;
  kind: "result" | "comparison";
  listed: boolean;
  fs: number;
  samples: number;
  start_time: string | null;
  notices: string[];
  warnings: string[];
  summary: Figures;
  outline?: string;
  tables: string[];
  report: boolean;
  /** The version of flowecg that made the result. */
  release: string;
  series: string[];
  label_counts: Record<string, number>;
  doubtful: number;
  /** The findings that an episode may be given, the most urgent first. */
  kinds: { name: string; title: string }[];
  groups: (Omit<Span, "start" | "end"> & { certainty: string; count: number; samples: number })[];
  families: Family[];
  editing: Editing;
}

export interface Item {
  start: number;
  end: number;
  detail: string;
}

export interface Table {
  columns: string[];
  rows: Cell[][];
}

export interface TablePage extends Table {
  first: number;
  more: boolean;
}

export interface Listing extends Table {
  name: string;
  kind: "cohort" | "comparison";
  /** For each row, the number of the record that it opens, if any. */
  links: (number | null)[];
  /** The numbers of the records whose edits need a rerun. */
  pending: number[];
  notices: string[];
  tables: (Table & { name: string })[];
}

export interface Alert {
  start: number;
  title: string;
  state: string;
  evidence: string;
}

export interface Live<Values = Float32Array> {
  name: string;
  state: "running" | "ended";
  notices: string[];
  fs: number;
  samples: number;
  start_time: string | null;
  leads: Lead[];
  shown: number[];
  /** The position up to which every shown lead has arrived. */
  until: number;
  traces: Trace<Values>[];
  beats: BeatRow;
  spans: Span[];
  rate_bpm: number | null;
  trend_bpm: (number | null)[];
  quality: { usable: boolean; reason: string } | null;
  alerts: Alert[] | null;
  open_alerts: Alert[];
  panels: { heading: string; columns: [text: string, state: string][][] }[];
}
