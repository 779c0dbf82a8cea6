// What data.rs and messages.rs write for the scripts of the report.

interface SummaryLine {
  kind: string;
  name: string | null;
  label: string;
  count: number;
  text: string;
  command: string | null;
  example: string | null;
  attempts: number;
  answered: number;
  asr: number | null;
  ner: number | null;
  post_dial_delay: number | null;
  talk: number | null;
  isProblem: boolean;
  isSerious: boolean;
  isOnScreen: boolean;
}

interface Span {
  file: string;
  frames: number[];
}

interface Session extends Span {
  id: string;
  service: string;
  standard: string;
  outcome: string;
  start: string;
  first_frame: number;
  parties: Record<string, string>;
  errorInWords: string | null;
  ended_by: string | null;
  rules: string[];
  calls: string[];
  spans?: Span[];
  details?: Record<string, unknown>;
  transitions?: { frame: number; role: string; from: string; to: string; trigger: string }[];
}

interface Call {
  id: string;
  file: string;
  first_frame: number;
  start: string;
  parties: string;
  result: string;
  why: string;
  link: string;
  talk: number | null;
}

interface Finding {
  frame: number;
  file: string;
  count: number;
  severity: string;
  impact: string;
  rule: string;
  clause: string;
  message: string;
  /** The id of its ladder. */
  example: string;
}

interface LinkEvent {
  frame: number;
  time: string;
  link: string;
  event: string;
  isOutage: boolean;
  party: string | null;
  circuits: string;
  ended: number;
  example: string;
  detail: string;
}

type Field = [depth: number, start: number, end: number, name: string, value: string];

interface Outline {
  title: string;
  line: number | null;
  /** In hex. */
  bytes: string | null;
  damage: string | null;
  fields: Field[];
}

interface Message {
  frame: number;
  file: string;
  name: string;
  contents: string;
  outline: Outline | null;
  line: number | null;
  log: { number: number; text: string }[];
}

interface Crossing {
  input: string | null;
  output: string | null;
  fields: [field: string, table: string, input: string | null, output: string | null, expected: string | null][];
}

interface Detail {
  id: string;
  /** SVG. */
  ladder: string;
  omitted: number;
  findings: Finding[];
  /** Places in the report's list of messages. */
  rows: number[];
  crossings: Crossing[];
}

interface Timeline {
  seconds: number;
  bars: { start: number; counts: number[] }[];
}

interface ReportData {
  version: string;
  files: string[];
  fileCount: number;
  frames: number;
  extent: string[];
  isSelection: boolean;
  isRedacted: boolean;
  summary: SummaryLine[];
  problemCount: number;
  linkCount: number;
  outcomes: string[];
  /** Counts in the order of `outcomes`. */
  services: Record<string, number[]>;
  results: Record<string, number>;
  severities: Record<string, number>;
  eventCount: number;
  timelines: Timeline[];
  responses: { operation: string; count: number; seconds: number[] }[];
  findings: Finding[];
  events: LinkEvent[];
  calls: Call[];
  sessions: Session[];
  details: Detail[];
  messages: Message[];
}

/** Makes a report of one session or call, where the capture is at hand. */
type ReportOf = (noun: "session" | "call", id: string) => Promise<ReportData>;

interface OpenReport {
  data: ReportData;
  records: Map<string, Session | Call>;
  details: Map<string, Detail & { messages: Message[] }>;
  reportOf?: ReportOf;
}

type Child = Node | string | number | null | undefined | false;
type Children = Child | Child[];
