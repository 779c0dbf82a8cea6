// What the page and its worker tell each other.

interface Command {
  args: string[];
  /** Each is NAME=VALUE. */
  environment: string[];
  /** By their paths. */
  files: Map<string, File>;
}

interface Result {
  status: number;
  /** Standard output. */
  output: Blob;
  /** Standard error. */
  notes: string;
}

type Answer = { bytesRead: number } | { failure: string } | Result;
