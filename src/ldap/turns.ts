/**
 * Shares the event loop among callers, and not among connections, so that opening thousands gains
 * nothing. In each round of the loop a party works for one slice. What it takes beyond that, it
 * makes up for by sitting rounds out; with nobody else there, those pass in microseconds.
 */
import type { Caller } from '../directory/access.js';
import type { Id } from '../model/records.js';

/** A caller, with all anonymous ones as one, or a kind of work that must not wait behind theirs. */
export type Party = Id | 'admin' | 'anonymous' | 'signing in' | 'handshakes' | 'reading again';

/** Returns true if work follows that cannot be timed here. The party's turn then ends. */
export type Task = () => boolean | void;

const SLICE_MS = 2;
const LONGEST_DEBT_MS = 200;
const MOST_FORCED_MS = 4;

interface Line {
  /** In all, and in this round. */
  spent: number;
  lately: number;
  /** By source, in the order of their turns. No list is empty. */
  readonly waiting: Map<string, Task[]>;
  /** The reading that its input has cost in this round, out of turn. */
  forced: number;
}

interface TurnEvents {
  /** Must stop the party's input, since Node.js reads all ready sockets in one go. */
  readonly onFlood: (party: Party) => void;
  /** Sends what has been answered. A round follows any `spend`, and starts and ends with this. */
  readonly flush: () => void;
}

export function partyOf(caller: Caller): Party {
  return caller.kind === 'entity' ? caller.id : caller.kind;
}

export class Turns {
  /** Only the parties that have worked lately, or wait to. */
  private lines = new Map<Party, Line>();
  private readonly events: TurnEvents;
  private isRoundScheduled = false;
  private scheduledAt = 0;
  private lastRunMs = 0;

  constructor(events: TurnEvents) {
    this.events = events;
  }

  mayWork(party: Party): boolean {
    return (this.lines.get(party)?.spent ?? 0) < SLICE_MS;
  }

  /** Work that will be done outside any turn, and so has no time yet, takes a whole slice. */
  spend(party: Party, milliseconds = SLICE_MS): void {
    const line = this.lineOf(party);
    line.spent = Math.min(line.spent + milliseconds, LONGEST_DEBT_MS);
    line.lately += milliseconds;
  }

  /** For input that had to be read, though the party may not work now. */
  noteForced(party: Party, milliseconds: number): void {
    const line = this.lineOf(party);
    line.forced += milliseconds;
    if (line.forced < MOST_FORCED_MS) return;
    line.forced = 0;
    this.events.onFlood(party);
  }

  /** Runs `task` in a later round. Within a party, the sources of its connections take turns. */
  wait(party: Party, source: string, task: Task): void {
    const { waiting } = this.lineOf(party);
    const tasks = waiting.get(source);
    if (tasks === undefined) waiting.set(source, [task]);
    else tasks.push(task);
  }

  private lineOf(party: Party): Line {
    let line = this.lines.get(party);
    if (line === undefined)
      this.lines.set(party, (line = { spent: 0, lately: 0, waiting: new Map(), forced: 0 }));
    this.scheduleRound();
    return line;
  }

  private scheduleRound(): void {
    if (this.isRoundScheduled) return;
    this.isRoundScheduled = true;
    this.scheduledAt = performance.now();
    setImmediate(() => this.runRound());
  }

  private runRound(): void {
    // What has been answered does not wait for this round, nor for the next reading.
    this.events.flush();
    const startedAt = performance.now();
    const length = startedAt - this.scheduledAt + this.lastRunMs;
    for (const [party, line] of [...this.lines]) {
      // A pause of the collector may land in anyone's turn. It must not cost a caller many rounds.
      const ofOthers = typeof party === 'number' || party === 'admin' ? length - line.lately : 0;
      line.spent = Math.max(0, line.spent - Math.max(SLICE_MS, ofOthers));
      line.lately = 0;
      line.forced = 0;
      while (line.spent < SLICE_MS) {
        const task = takeNext(line.waiting);
        if (task === undefined || task() === true) break;
      }
    }
    // Deleting from a long-lived map would make garbage that only a full collection frees.
    this.lines = new Map([...this.lines].filter(([, line]) => !isIdle(line)));
    this.events.flush();
    this.lastRunMs = performance.now() - startedAt;
    this.isRoundScheduled = false;
    if (this.lines.size > 0) this.scheduleRound();
  }
}

function isIdle({ spent, waiting }: Line): boolean {
  return spent === 0 && waiting.size === 0;
}

function takeNext(waiting: Line['waiting']): Task | undefined {
  for (const [source, tasks] of waiting) {
    waiting.delete(source);
    if (tasks.length > 1) waiting.set(source, tasks);
    return tasks.shift();
  }
  return undefined;
}
