/**
 * Shares the event loop among callers, and not among connections, so that opening thousands gains
 * nothing. In each round of the loop a party works for one slice. What it takes beyond that, it
 * makes up for by sitting rounds out; with nobody else there, those pass in microseconds.
 */
import type { Caller } from '../directory/access.js';
import type { Id } from '../model/records.js';

/** An entity, the administrator, all anonymous callers, or all who are about to sign in. */
export type Party = Id | 'admin' | 'anonymous' | 'signing in';

/** Returns true if work follows that cannot be timed here. The party's turn then ends. */
export type Task = () => boolean | void;

const SLICE_MS = 2;
const LONGEST_DEBT_MS = 200;

interface Line {
  spent: number;
  readonly waiting: Task[];
}

export function partyOf(caller: Caller): Party {
  return caller.kind === 'entity' ? caller.id : caller.kind;
}

export class Turns {
  /** Only the parties that have worked lately, or wait to. */
  private readonly lines = new Map<Party, Line>();
  private isRoundScheduled = false;

  mayWork(party: Party): boolean {
    return (this.lines.get(party)?.spent ?? 0) < SLICE_MS;
  }

  /** Work that will be done outside any turn, and so has no time yet, takes a whole slice. */
  spend(party: Party, milliseconds = SLICE_MS): void {
    const line = this.lineOf(party);
    line.spent = Math.min(line.spent + milliseconds, LONGEST_DEBT_MS);
  }

  /** Runs `task` in a later round, after the party's earlier ones. */
  wait(party: Party, task: Task): void {
    this.lineOf(party).waiting.push(task);
  }

  private lineOf(party: Party): Line {
    let line = this.lines.get(party);
    if (line === undefined) this.lines.set(party, (line = { spent: 0, waiting: [] }));
    this.scheduleRound();
    return line;
  }

  private scheduleRound(): void {
    if (this.isRoundScheduled) return;
    this.isRoundScheduled = true;
    setImmediate(() => this.runRound());
  }

  private runRound(): void {
    for (const [party, line] of [...this.lines]) {
      line.spent = Math.max(0, line.spent - SLICE_MS);
      for (let left = line.waiting.length; left > 0 && line.spent < SLICE_MS; left--) {
        if (line.waiting.shift()?.() === true) break;
      }
      if (line.spent === 0 && line.waiting.length === 0) this.lines.delete(party);
    }
    this.isRoundScheduled = false;
    if (this.lines.size > 0) this.scheduleRound();
  }
}
